export { storageattach } from "./attach.js";
export { storagectl } from "./controller.js";
export { clonemedium, convertfromraw, createmedium } from "./create.js";
export { checkmediumpwd, encryptmedium } from "./encryption.js";
export { showmediuminfo } from "./info.js";
export { closemedium, mediumproperty, modifymedium } from "./modify.js";
