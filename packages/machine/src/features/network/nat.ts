import { checkNatSettings, Nat, type HostMapping, type NatSettings } from "@vm/nat";
import { badConfig } from "../../errors.js";
import type { MachineHost } from "../../host.js";
import type { HostMappingRule } from "../advanced/keys.js";
import type { Install } from "../feature.js";
import type { CheckedCard } from "./settings.js";

/** How long the end of a run waits for a slow peer to take the guest's last bytes. */
const LINGER_MS = 5000;

/** The network behind the card of that index. */
export async function prepareNat(
  card: CheckedCard,
  index: number,
  rules: readonly HostMappingRule[],
  host: MachineHost,
): Promise<Install<Nat>> {
  const { sockets, resolveName: resolve, nameServers: hostNameServers } = host;
  const { tftpFolder, natBindAddress: bindAddress, natDnsServers: nameServers } = card;
  if (!sockets || !resolve) throw badConfig("This host has no sockets for a nat network.");
  if (tftpFolder !== undefined && !host.openTftpFolder) throw badConfig("This host has no folders to serve by TFTP.");
  const settings: NatSettings = {
    network: card.natNetwork ?? `10.0.${2 + index}.0/24`,
    hostLoopback: card.natHostLoopback,
    bindAddress,
    dns: card.natDns ?? (nameServers?.length ? "proxy" : "resolver"),
    nameServers,
    hostMappings: rules.map(checkMapping),
    bootServer: card.tftpServer,
    bootFile: card.tftpBootFile,
  };
  checkNatSettings(settings);
  if (bindAddress !== undefined) {
    const probe = await sockets
      .bindUdp({ address: bindAddress, port: 0 }, () => undefined)
      .catch((error: Error) => {
        throw badConfig(`The NAT cannot bind to ${bindAddress}: ${error.message}.`);
      });
    probe.close();
  }
  const tftpFiles = tftpFolder === undefined ? undefined : await host.openTftpFolder?.(tftpFolder);

  return ({ pc, onEnd }) => {
    const nat = new Nat({ ...settings, clock: pc.clock, sockets, resolve, hostNameServers, tftpFiles });
    onEnd(async () => {
      await new Promise<void>((goOn) => {
        const cancelTimeout = host.schedule(goOn, LINGER_MS);
        void nat.flush().then(cancelTimeout).then(goOn);
      });
      nat.close();
    });
    return nat;
  };
}

function checkMapping({ name, pattern, address }: HostMappingRule): HostMapping {
  if (pattern !== undefined && address !== undefined) return { pattern, address };
  const missing = address === undefined ? "HostIP" : "HostName or HostNamePattern";
  throw badConfig(`HostResolverMappings/${name} has no ${missing}. Add that key, or remove the rule.`);
}
