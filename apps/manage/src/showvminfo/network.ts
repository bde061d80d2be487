import type { Frozen, NatRedirect, NetworkAdapter } from "@vm/main";
import { onOrOff } from "../output/fields.js";
import { ADAPTER_TYPES, ATTACHMENT_TYPES, PROMISCUOUS_MODES, wordFor } from "../vocabulary.js";
import { keyed, labelled, row, type Row } from "./rows.js";
import type { Hardware } from "./system.js";

type Adapter = Frozen<NetworkAdapter>;

/** What a card is plugged into: the key of that network's name, the name, and a phrase. */
function attachmentOf(adapter: Adapter): [key: string, name: string, phrase: string] | undefined {
  const named = (key: string, name: string, kind: string): [string, string, string] => [key, name, `${kind} '${name}'`];
  switch (adapter.attachmentType) {
    case "Null":
      return undefined;
    case "NAT":
      return ["natnet", adapter.natEngine.network || "nat", "NAT"];
    case "Bridged":
      return named("bridgeadapter", adapter.bridgedInterface, "Bridged Interface");
    case "Internal":
      return named("intnet", adapter.internalNetwork, "Internal Network");
    case "HostOnly":
      return named("hostonlyadapter", adapter.hostOnlyInterface, "Host-only Interface");
    case "HostOnlyNetwork":
      return named("hostonly-network", adapter.hostOnlyNetwork, "Host Only Network");
    case "NATNetwork":
      return named("nat-network", adapter.natNetwork, "NAT Network");
    case "Generic":
      return named("generic", adapter.genericDriver, "Generic");
  }
}

function redirectRow(number: number, redirect: Frozen<NatRedirect>, index: number): Row {
  const { name, hostIp, hostPort, guestIp, guestPort } = redirect;
  const protocol = redirect.protocol.toLowerCase();
  const ends = `host ip = ${hostIp}, host port = ${hostPort}, guest ip = ${guestIp}, guest port = ${guestPort}`;
  return {
    ...keyed(`Forwarding(${index})`, [name, protocol, hostIp, hostPort, guestIp, guestPort].join(",")),
    human: `NIC ${number} Rule(${index}):   name = ${name}, protocol = ${protocol}, ${ends}`,
  };
}

function adapterRows(adapter: Adapter, slot: number): Row[] {
  const number = slot + 1;
  if (!adapter.enabled) return [row(`nic${number}`, `NIC ${number}`, "none", "disabled")];
  const [key, network = "", phrase = "none"] = attachmentOf(adapter) ?? [];
  const type = wordFor(ADAPTER_TYPES, adapter.adapterType);
  const summary = [
    `MAC: ${adapter.macAddress}`,
    `Attachment: ${phrase}`,
    `Cable connected: ${onOrOff(adapter.cableConnected)}`,
    `Trace: ${onOrOff(adapter.traceEnabled)} (file: ${adapter.traceFile || "none"})`,
    `Type: ${type}`,
    `Reported speed: ${adapter.lineSpeed / 1000} Mbps`,
    `Boot priority: ${adapter.bootPriority}`,
    `Promisc Policy: ${wordFor(PROMISCUOUS_MODES, adapter.promiscModePolicy)}`,
    "Bandwidth group: none",
  ];
  const redirects = adapter.attachmentType === "NAT" ? adapter.natEngine.redirects : [];
  return [
    labelled(`NIC ${number}`, summary.join(", ")),
    key ? keyed(key + number, network) : {},
    keyed(`macaddress${number}`, adapter.macAddress),
    keyed(`cableconnected${number}`, adapter.cableConnected),
    keyed(`nic${number}`, wordFor(ATTACHMENT_TYPES, adapter.attachmentType)),
    keyed(`nictype${number}`, type),
    keyed(`nicspeed${number}`, `${adapter.lineSpeed}`),
    // A rule's key has no card's number: clients go by the `nicN` before it.
    ...redirects.map((redirect, index) => redirectRow(number, redirect, index)),
  ];
}

export function networkRows({ networkAdapters }: Hardware): Row[] {
  return networkAdapters.flatMap(adapterRows);
}
