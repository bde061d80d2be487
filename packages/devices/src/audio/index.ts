export { Ac97 } from "./ac97/device.js";
export type { SoundCardWiring } from "./card.js";
export { Hda } from "./hda/device.js";
export { Sb16, type Sb16Wiring } from "./sb16/device.js";
