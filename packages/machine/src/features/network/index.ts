import type { ForwardedPort, ForwardRule, HostSockets, Nat, Resolver, TftpFiles } from "@vm/nat";
import type { CheckedConfig } from "../../config.js";
import { badConfig } from "../../errors.js";
import type { MachineHost } from "../../host.js";
import { extraSettingsOf } from "../advanced/extra-data.js";
import type { Install } from "../feature.js";
import { installCard } from "./card.js";
import { prepareNat } from "./nat.js";
import { installRng } from "./rng.js";
import { natConnections, type CheckedCard } from "./settings.js";

export { networkSettings, type NetworkCardConfig, type NetworkConfig } from "./settings.js";

export interface NetworkHost {
  /** What the `nat` network is made of. A host without them cannot have it. */
  sockets?: HostSockets;
  resolveName?: Resolver;
  /** The host's name servers, as `ADDRESS[:PORT]`, for the DNS modes `proxy` and `direct`. */
  nameServers?: () => readonly string[];
  openTftpFolder?(folder: string): Promise<TftpFiles>;
}

/** Cards count from 0, which is the default. */
export interface NetworkControls {
  /** Leads a port of the host to one of the guest, until it is closed or the run ends. */
  forwardPort(rule: ForwardRule, card?: number): Promise<ForwardedPort>;
  /** Plugs a card's cable in or pulls it. */
  setLinkState(isUp: boolean, card?: number): void;
}

export async function prepareNetwork(config: CheckedConfig, host: MachineHost): Promise<Install<NetworkControls>> {
  const cards: CheckedCard[] = [config, ...config.moreNics];
  const rules = [...extraSettingsOf(config).hostMappings.values()];
  for (const { name, card } of rules.filter(({ card }) => cards[card]?.nic !== "nat")) {
    host.report(`HostResolverMappings/${name} has no effect, since network card ${card + 1} is not on a NAT.`);
  }
  const installNats: (Install<Nat> | undefined)[] = [];
  for (const [index, card] of cards.entries()) {
    const ownRules = rules.filter((rule) => rule.card === index);
    installNats.push(card.nic === "nat" ? await prepareNat(card, index, ownRules, host) : refuseNatSettings(card));
  }

  return (context) => {
    if (config.rng) installRng(context.pc);
    const nats = installNats.map((install) => install?.(context));
    const cables = cards.map((card, index) => card.nic !== "none" && installCard(context.pc, index, card, nats[index]));
    return {
      forwardPort: (rule, card = 0) => nats[card]?.forward(rule) ?? Promise.reject(needsNat("A forwarded port")),
      setLinkState(isUp: boolean, card = 0): void {
        const setLink = cables[card];
        if (!setLink) throw badConfig(`The machine has no network card ${card + 1}.`);
        setLink(isUp);
      },
    };
  };
}

const needsNat = (what: string): Error => badConfig(`${what} needs a network card. Set nic to nat.`);

function refuseNatSettings(card: CheckedCard): undefined {
  const stray = [...Object.keys(natConnections), "natNetwork"].find((name) => Reflect.get(card, name));
  if (stray) throw needsNat(`The ${stray} setting`);
}
