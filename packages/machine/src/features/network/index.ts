import { Nat, type ForwardedPort, type ForwardRule, type HostSockets, type Resolver, type TftpFiles } from "@vm/nat";
import { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import { MachineError } from "../../errors.js";
import type { MachineHost } from "../../host.js";
import { flag, hardware, oneOf } from "../../setting-types.js";
import type { Install } from "../feature.js";
import { installCard, macAddressSetting } from "./card.js";
import { installRng } from "./rng.js";

export interface NetworkConfig {
  /** With `nat`, there is a network card on a user-mode network. By default `none`. */
  nic?: "none" | "nat";
  /** By default `e1000`. */
  nicType?: "e1000" | "virtio";
  /** The card's address. By default 08:00:27:00:02:0f. */
  macAddress?: string;
  /** Whether the guest reaches the host's 127.0.0.1 as 10.0.2.2. By default it does not. */
  natHostLoopback?: boolean;
  /** A folder that 10.0.2.2 serves by TFTP. */
  tftpFolder?: string;
  /** The file that DHCP tells the guest to boot. */
  tftpBootFile?: string;
  /** Whether there is a virtio entropy device. */
  rng?: boolean;
}

export const networkSettings = {
  nic: hardware(oneOf("none", "nat").default("none")),
  nicType: hardware(oneOf("e1000", "virtio").default("e1000")),
  macAddress: hardware(macAddressSetting.default("08:00:27:00:02:0f")),
  natHostLoopback: flag.default(false),
  tftpFolder: z.string("a folder's name").min(1, "a folder's name").optional(),
  tftpBootFile: z.string("text").optional(),
  rng: hardware(flag.default(false)),
} satisfies Record<keyof NetworkConfig, z.ZodType>;

export interface NetworkHost {
  /** What the `nat` network is made of. A host without them cannot have it. */
  sockets?: HostSockets;
  resolveName?: Resolver;
  openTftpFolder?(folder: string): Promise<TftpFiles>;
}

export interface NetworkControls {
  /** Leads a port of the host to one of the guest, until it is closed or the run ends. */
  forwardPort(rule: ForwardRule): Promise<ForwardedPort>;
}

/** How long the end of a run waits for a slow peer to take the guest's last bytes. */
const LINGER_MS = 5000;

export async function prepareNetwork(config: CheckedConfig, host: MachineHost): Promise<Install<NetworkControls>> {
  const installNetwork = config.nic === "nat" ? await prepareNat(config, host) : prepareNoNetwork(config);
  return (context) => {
    if (config.rng) installRng(context.pc);
    return installNetwork(context);
  };
}

async function prepareNat(config: CheckedConfig, host: MachineHost): Promise<Install<NetworkControls>> {
  const { sockets, resolveName: resolve } = host;
  const { natHostLoopback: hostLoopback, tftpFolder, tftpBootFile: bootFile } = config;
  if (!sockets || !resolve) throw new MachineError("MACHINE_BAD_CONFIG", "This host has no sockets for a nat network.");
  if (tftpFolder !== undefined && !host.openTftpFolder) {
    throw new MachineError("MACHINE_BAD_CONFIG", "This host has no folders to serve by TFTP.");
  }
  const tftpFiles = tftpFolder === undefined ? undefined : await host.openTftpFolder?.(tftpFolder);

  return (context) => {
    const nat = new Nat({ clock: context.pc.clock, sockets, resolve, hostLoopback, tftpFiles, bootFile });
    installCard(context.pc, nat);
    context.onEnd(async () => {
      await new Promise<void>((goOn) => {
        const cancelTimeout = host.schedule(goOn, LINGER_MS);
        void nat.flush().then(cancelTimeout).then(goOn);
      });
      nat.close();
    });
    return { forwardPort: (rule) => nat.forward(rule) };
  };
}

function prepareNoNetwork(config: CheckedConfig): Install<NetworkControls> {
  const needsNat = (what: string): MachineError =>
    new MachineError("MACHINE_BAD_CONFIG", `${what} needs a network card. Set nic to nat.`);
  for (const name of ["natHostLoopback", "tftpFolder", "tftpBootFile"] as const) {
    if (config[name]) throw needsNat(`The ${name} setting`);
  }
  return () => ({ forwardPort: () => Promise.reject(needsNat("A forwarded port")) });
}
