import { z } from "zod";
import { MachineError } from "../../errors.js";
import { flag, hardware, oneOf, OVERRIDABLE } from "../../setting-types.js";

export interface NetworkCardConfig {
  /** With `nat`, there is a card on a user-mode network, and with `null` one that leads nowhere. By default `none`. */
  nic?: "none" | "nat" | "null";
  /** By default `e1000`. */
  nicType?: "e1000" | "virtio";
  /** By default 08:00:27:00:02:0f, with 03 in place of 02 for the second card, and so on. */
  macAddress?: string;
  /** By default it is. */
  cableConnected?: boolean;
  /** By default 10.0.2.0/24, 10.0.3.0/24 for the second card, and so on. */
  natNetwork?: string;
  /** Whether the guest reaches the host's 127.0.0.1 at the gateway's address. By default it does not. */
  natHostLoopback?: boolean;
  /** The address of the host from which the guest's traffic leaves. */
  natBindAddress?: string;
  /** How the guest's names are resolved. By default `resolver`, and `proxy` with `natDnsServers`. */
  natDns?: "resolver" | "proxy" | "direct";
  /** As `ADDRESS[:PORT]`, in place of the host's. */
  natDnsServers?: readonly string[];
  /** A folder that the network serves by TFTP. */
  tftpFolder?: string;
  /** The server that DHCP tells the guest to boot from. By default the network's own. */
  tftpServer?: string;
  /** The file that DHCP tells the guest to boot. */
  tftpBootFile?: string;
}

/** The first card's settings stand by themselves. */
export interface NetworkConfig extends NetworkCardConfig {
  /** The second card and up to five more. */
  moreNics?: readonly NetworkCardConfig[];
  /** Whether there is a virtio entropy device. */
  rng?: boolean;
}

const MAX_MORE_NICS = 6;
const EXPECTED_ADDRESS = "a unicast Ethernet address, such as 08:00:27:00:02:0f";

/** Takes either letter case, with colons, hyphens or nothing between the bytes. */
const macAddress = z
  .string(EXPECTED_ADDRESS)
  .trim()
  .regex(/^(?![0:-]*$)[\da-f][02468ace]([:-]?[\da-f]{2}){5}$/i, EXPECTED_ADDRESS)
  .overwrite((text) => text.toLowerCase().match(/\w\w/g)?.join(":") ?? text);

/** What a saved state carries of a card. */
const carried = {
  nic: oneOf("none", "nat", "null").default("none"),
  nicType: oneOf("e1000", "virtio").default("e1000"),
  macAddress: macAddress.optional(),
  natNetwork: z.string("text").trim().optional(),
};

/** These mean nothing without a NAT, and connect it to the host. */
export const natConnections = {
  natHostLoopback: flag.default(false),
  natBindAddress: z.string("text").trim().optional(),
  natDns: oneOf("resolver", "proxy", "direct").optional(),
  natDnsServers: z.array(z.string("text"), "a list of addresses").optional(),
  tftpFolder: z.string("a folder's name").min(1, "a folder's name").optional(),
  tftpServer: z.string("text").trim().optional(),
  tftpBootFile: z.string("text").optional(),
};

const card = z.strictObject(
  { ...carried, ...natConnections, cableConnected: flag.default(true) } satisfies Record<
    keyof NetworkCardConfig,
    unknown
  >,
  "an object",
);
const carriedCards = z.array(z.object(carried));

export type CheckedCard = z.output<typeof card>;

export const networkSettings = {
  ...card.shape,
  nic: hardware(carried.nic),
  nicType: hardware(carried.nicType),
  macAddress: hardware(macAddress.default(defaultMacAddress(0))),
  natNetwork: hardware(carried.natNetwork, OVERRIDABLE),
  moreNics: hardware(z.array(card, "a list of cards").max(MAX_MORE_NICS, `up to ${MAX_MORE_NICS} cards`).default([]), {
    save: (cards) => carriedCards.parse(cards),
    resume: resumeCards,
  }),
  rng: hardware(flag.default(false)),
} satisfies Record<keyof NetworkConfig, z.ZodType>;

export function defaultMacAddress(index: number): string {
  return `08:00:27:00:0${2 + index}:0f`;
}

/** What does not parse is passed on, to be refused as any wrong setting is. */
function resumeCards(saved: unknown, given: readonly CheckedCard[] | undefined): unknown {
  const { data: cards } = carriedCards.safeParse(saved ?? []);
  if (!cards || !given) return cards ?? saved;
  const describe = (index: number, one: (typeof cards)[number] | undefined): string =>
    !one || one.nic === "none" ? "absent" : `${one.nicType} at ${one.macAddress ?? defaultMacAddress(index + 1)}`;
  for (let index = 0; index < MAX_MORE_NICS; index++) {
    const [was, is] = [describe(index, cards[index]), describe(index, given[index])];
    if (was === is) continue;
    const problem = `The saved machine's network card ${index + 2} is ${was}, not ${is}.`;
    throw new MachineError("MACHINE_CANNOT_RESUME", `${problem} Leave moreNics out: the state carries the cards.`);
  }
  return given.map((one, index) => ({ ...one, natNetwork: one.natNetwork ?? cards[index]?.natNetwork }));
}
