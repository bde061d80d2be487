import type { NatEngine, NatRedirect, NetworkAdapter } from "../api/settings.js";
import type { XmlElement } from "../xml/element.js";
import { at, list, record, slots, within, type Codec } from "./codec.js";
import { checkValue, flag, integer, matching, oneOf, text } from "./scalars.js";

const ADAPTER_COUNT = 8;
const OCTET = "(25[0-5]|2[0-4]\\d|1?\\d?\\d)";
const address = matching(new RegExp(`^(${OCTET}(\\.${OCTET}){3})?$`), "an IPv4 address");

/** The element of each type of attachment. The active one is the adapter's child; the others wait in DisabledModes. */
const MODES = {
  NAT: "NAT",
  Bridged: "BridgedInterface",
  Internal: "InternalNetwork",
  HostOnly: "HostOnlyInterface",
  Generic: "GenericInterface",
  NATNetwork: "NATNetwork",
  HostOnlyNetwork: "HostOnlyNetwork",
} as const;
type Mode = keyof typeof MODES;
const MODE_NAMES = Object.keys(MODES) as Mode[];

const attachmentType: Codec<Mode | "Null"> = {
  read: (adapter) => MODE_NAMES.find((mode) => adapter?.find(MODES[mode])) ?? "Null",
  write(adapter: XmlElement, value: Mode | "Null", _old?: string, label = ""): void {
    checkValue(oneOf(["Null", ...MODE_NAMES]), value, label);
    for (const [mode, name] of Object.entries(MODES)) {
      const active = adapter.find(name);
      if (mode === value) adapter.append(active ?? adapter.ensure(`DisabledModes/${name}`));
      else if (active) {
        adapter.find(`DisabledModes/${name}`)?.remove();
        adapter.ensure("DisabledModes").append(active);
      }
    }
    if (adapter.find("DisabledModes")?.content.length === 0) adapter.find("DisabledModes")?.remove();
  },
};

function ofMode<Value>(mode: Mode, codec: Codec<Value>): Codec<Value> {
  const [active, disabled] = [within(MODES[mode], codec), within(`DisabledModes/${MODES[mode]}`, codec)];
  const choose = (adapter?: XmlElement): Codec<Value> => (adapter?.find(MODES[mode]) ? active : disabled);
  return {
    read: (adapter) => choose(adapter).read(adapter),
    write: (adapter, ...rest) => choose(adapter).write(adapter, ...rest),
  };
}

const redirect = record<NatRedirect>({
  name: at("@name", matching(/^[^,\n]+$/, "a name without commas"), ""),
  protocol: at("@proto", oneOf(["TCP", "UDP"], { UDP: "0", TCP: "1" }), "TCP"),
  hostIp: at("@hostip", address, ""),
  hostPort: at("@hostport", integer(0, 65_535), 0),
  guestIp: at("@guestip", address, ""),
  guestPort: at("@guestport", integer(1, 65_535), 0),
});

function natEngine(version: number): Codec<NatEngine> {
  return record<NatEngine>({
    network: at("@network", matching(/^(\d+(\.\d+){0,3}\/\d+)?$/, "a network such as 192.168.0.0/16"), ""),
    hostIp: at("@hostip", address, ""),
    localhostReachable: at("@localhost-reachable", flag, version < 19),
    dnsPassDomain: at("DNS/@pass-domain", flag, true),
    dnsProxy: at("DNS/@use-proxy", flag, false),
    dnsUseHostResolver: at("DNS/@use-host-resolver", flag, false),
    tftpPrefix: at("TFTP/@prefix", text, ""),
    tftpBootFile: at("TFTP/@boot-file", text, ""),
    tftpNextServer: at("TFTP/@next-server", address, ""),
    redirects: list("Forwarding", redirect, ({ name }) => name),
  });
}

export function networkAdapters(version: number): Codec<NetworkAdapter[]> {
  const spellings = { I82540EM: "82540EM", I82543GC: "82543GC", I82545EM: "82545EM", Virtio: "virtio" };
  const types = oneOf(["Am79C970A", "Am79C973", "Am79C960", "I82540EM", "I82543GC", "I82545EM", "Virtio"], spellings);
  const unicast = matching(
    /^([\da-f][02468ace][\da-f]{10})?$/i,
    "twelve hexadecimal digits, of which the second is even",
  );
  const adapter = record<NetworkAdapter>({
    enabled: at("@enabled", flag, false),
    macAddress: at("@MACAddress", unicast, ""),
    adapterType: at("@type", types, version < 16 ? "Am79C970A" : "Am79C973"),
    attachmentType,
    cableConnected: at("@cable", flag, version >= 16),
    lineSpeed: at("@speed", integer(0, 2 ** 32 - 1), 0),
    bootPriority: at("@bootPriority", integer(0, 4), 0),
    promiscModePolicy: at("@promiscuousModePolicy", oneOf(["Deny", "AllowNetwork", "AllowAll"]), "Deny"),
    traceEnabled: at("@trace", flag, false),
    traceFile: at("@tracefile", text, ""),
    bridgedInterface: ofMode("Bridged", at("@name", text, "")),
    hostOnlyInterface: ofMode("HostOnly", at("@name", text, "")),
    hostOnlyNetwork: ofMode("HostOnlyNetwork", at("@name", text, "")),
    internalNetwork: ofMode("Internal", at("@name", text, "")),
    natNetwork: ofMode("NATNetwork", at("@name", text, "")),
    genericDriver: ofMode("Generic", at("@driver", text, "")),
    natEngine: ofMode("NAT", natEngine(version)),
  });
  const layout = { name: "Adapter", attribute: "slot", first: 0, isComplete: false };
  return slots(layout, Array<Codec<NetworkAdapter>>(ADAPTER_COUNT).fill(adapter));
}
