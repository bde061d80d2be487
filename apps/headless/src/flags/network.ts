import type { MachineConfig } from "@vm/machine";
import { parseForwardRule } from "@vm/nat";
import { tellUser, UsageError } from "../errors.js";
import type { Connect, Flag, FlagGroup, Settings } from "./flag.js";

const machineFlags: Flag[] = [
  { usage: "--nic <NAME>", key: "nic", type: "keyword", help: "none (default), nat: the guest is 10.0.2.15, or null" },
  { usage: "--nic-type <NAME>", key: "nicType", type: "keyword", help: "e1000 (default) or virtio" },
  { usage: "--mac-address <MAC>", key: "macAddress", type: "text", help: "the card's (default: 08:00:27:00:02:0f)" },
  {
    usage: "--nat-host-loopback",
    key: "natHostLoopback",
    type: "switch",
    help: "let the guest reach the host's 127.0.0.1 as 10.0.2.2",
  },
  {
    usage: "--nat-network <CIDR>",
    key: "natNetwork",
    type: "text",
    help: "the guest's network (default: 10.0.2.0/24)",
  },
  {
    usage: "--nat-bind-address <IP>",
    key: "natBindAddress",
    type: "text",
    help: "the host's address that traffic leaves from",
  },
  { usage: "--nat-dns <MODE>", key: "natDns", type: "keyword", help: "resolver (default), proxy or direct" },
  {
    usage: "--nat-dns-server <IP[:PORT]>",
    key: "natDnsServers",
    type: "texts",
    help: "a name server in place of the host's (repeatable)",
  },
  { usage: "--tftp-folder <DIR>", key: "tftpFolder", type: "file", help: "serve it by TFTP at 10.0.2.4" },
  { usage: "--tftp-server <IP>", key: "tftpServer", type: "text", help: "the boot server that DHCP names" },
  { usage: "--tftp-boot-file <NAME>", key: "tftpBootFile", type: "text", help: "the boot file that DHCP names" },
];

export const networkFlags: FlagGroup = {
  heading: "Network and entropy:",
  flags: [
    ...machineFlags.map((flag) => ({ ...flag, configuresMachine: true })),
    {
      usage: "--forward <RULE>",
      key: "forward",
      type: "texts",
      help: "[ADDRESS:]HOSTPORT:GUESTPORT[/udp], on 127.0.0.1 by default (repeatable)",
    },
    { usage: "--rng", key: "rng", type: "switch", help: "add a virtio entropy device", configuresMachine: true },
  ],
  prepare,
};

function prepare(settings: Settings, config: MachineConfig): Connect {
  const rules = ((settings.forward ?? []) as string[]).map(parseForwardRule);
  const describesNetwork = rules.length > 0 || machineFlags.some(({ key }) => key !== "nic" && settings[key]);
  if (describesNetwork) config.nic ??= "nat";
  if (rules.length > 0 && config.nic === "none") throw new UsageError("--forward needs --nic nat.");

  return async ({ machine }) => {
    for (const rule of rules) {
      const { hostAddress, hostPort, guestPort, protocol } = await machine.forwardPort(rule);
      if (rule.hostPort === 0)
        tellUser(`Forwarding ${hostAddress}:${hostPort} to the guest's port ${guestPort}/${protocol}.`);
    }
  };
}
