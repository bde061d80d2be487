import { type NatRedirect, type NetworkAdapter, VirtualBoxError } from "@vm/main";
import {
  BadValue,
  choice,
  integer,
  oneOf,
  onOff,
  path,
  type Reader,
  text,
  toInteger,
  word,
} from "../arguments/values.js";
import { ADAPTER_TYPES, ATTACHMENT_TYPES, PROMISCUOUS_MODES } from "../vocabulary.js";
import { change, type Changes, type Draft, fieldsOf, slotOf } from "./change.js";

function adapterOf(draft: Draft): NetworkAdapter {
  const { networkAdapters } = draft.settings;
  return networkAdapters[slotOf(networkAdapters, draft)];
}

const adapter = fieldsOf(adapterOf);
const nat = fieldsOf((draft) => adapterOf(draft).natEngine);

const orDefault = (hint: string): Reader<string> =>
  word(`default|${hint}`, (value) => (value === "default" ? "" : value));
const orNone = word("none|NAME", (value) => (value === "none" ? "" : value));

const macAddress = word("auto|MAC", (value) => {
  if (value.toLowerCase() === "auto") return "";
  const digits = value.replace(/[:-]/g, "").toUpperCase();
  if (!/^[\dA-F]{12}$/.test(digits)) throw new BadValue(value, "auto, or twelve hexadecimal digits");
  return digits;
});

const RULE = "NAME,tcp|udp,[HOSTIP],HOSTPORT,[GUESTIP],GUESTPORT";

/** A new port forward, or the name of one to delete. */
export const forwardRule: Reader<NatRedirect | string> = {
  hint: `${RULE} | delete NAME`,
  read(take) {
    const rule = take();
    if (rule === "delete") return take();
    const [name, protocol, hostIp, hostPort, guestIp, guestPort, ...rest] = rule.split(",");
    if (guestPort === undefined || rest.length > 0) throw new BadValue(rule, RULE);
    return {
      name,
      protocol: oneOf("TCP", "UDP").read(() => protocol),
      hostIp: hostIp.trim(),
      hostPort: toInteger(hostPort, 1, 65_535),
      guestIp: guestIp.trim(),
      guestPort: toInteger(guestPort, 1, 65_535),
    };
  },
};

function changeForwards(rule: NatRedirect | string, draft: Draft): void {
  const { redirects } = adapterOf(draft).natEngine;
  if (typeof rule !== "string") return void redirects.push(rule);
  const index = redirects.findIndex(({ name }) => name === rule);
  if (index < 0) throw new VirtualBoxError("E_INVALIDARG", `Card ${draft.number} has no port forward named '${rule}'.`);
  redirects.splice(index, 1);
}

export const NETWORK: Changes = {
  nicN: change(choice({ none: undefined, ...ATTACHMENT_TYPES }), (attachmentType, draft) => {
    Object.assign(adapterOf(draft), attachmentType ? { enabled: true, attachmentType } : { enabled: false });
  }),
  "nic-typeN": adapter("adapterType", choice(ADAPTER_TYPES)),
  "mac-addressN": adapter("macAddress", macAddress),
  "cable-connectedN": adapter("cableConnected", onOff),
  "nic-speedN": adapter("lineSpeed", integer("KBPS")),
  "nic-boot-prioN": adapter("bootPriority", integer("N", 0, 4)),
  "nic-promiscN": adapter("promiscModePolicy", choice(PROMISCUOUS_MODES)),
  "nic-traceN": adapter("traceEnabled", onOff),
  "nic-trace-fileN": adapter("traceFile", path()),
  "bridge-adapterN": adapter("bridgedInterface", orNone),
  "host-only-adapterN": adapter("hostOnlyInterface", orNone),
  "host-only-netN": adapter("hostOnlyNetwork", text("NAME")),
  intnetN: adapter("internalNetwork", text("NAME")),
  "nat-networkN": adapter("natNetwork", text("NAME")),
  "nic-generic-drvN": adapter("genericDriver", text("NAME")),
};

export const NAT: Changes = {
  "nat-pfN": change(forwardRule, changeForwards),
  "nat-netN": nat("network", orDefault("NETWORK/BITS")),
  "nat-bind-ipN": nat("hostIp", text("ADDRESS")),
  "nat-localhostreachableN": nat("localhostReachable", onOff),
  "nat-dns-pass-domainN": nat("dnsPassDomain", onOff),
  "nat-dns-proxyN": nat("dnsProxy", onOff),
  "nat-dns-host-resolverN": nat("dnsUseHostResolver", onOff),
  "nat-tftp-prefixN": nat("tftpPrefix", text("DIR")),
  "nat-tftp-fileN": nat("tftpBootFile", text("NAME")),
  "nat-tftp-serverN": nat("tftpNextServer", text("ADDRESS")),
};
