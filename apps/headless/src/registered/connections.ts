import { isDeepStrictEqual } from "node:util";
import type { Machine, SerialPort } from "@vm/machine";
import type { Frozen, MachineSettings, NatRedirect } from "@vm/main";
import { HARDWARE_LIMITS, type RunStorage } from "@vm/main/frontend";
import { remoteDesktopOf } from "../remote-desktop/remote-desktop.js";
import type { Session } from "../session.js";
import { clipboardModeOf, isFurtherPort, shareOf } from "./hardware.js";
import { propertyValue, wantsServer } from "./remote-desktop.js";
import { connectSerial } from "./serial.js";

type Settings = Frozen<MachineSettings>;
type Undo = () => void;

/** One thing that the settings ask of a running machine. */
interface Wish {
  readonly key: string;
  /** The wish is carried out anew when this changes. */
  readonly value: unknown;
  /** `built`: the machine starts with it. `optional`: the machine can start without it. */
  readonly atStart: "built" | "optional" | "needed";
  /** May give what must be done before the value changes, the wish goes, or the run ends. */
  carryOut(): Undo | void | Promise<Undo | void>;
  whenDropped?(): void | Promise<void>;
}

/** Keeps a running machine in line with those of its settings that can change at any time. */
export class Connections {
  private readonly inEffect = new Map<string, { wish: Wish; undo?: Undo | void }>();

  /**
   * @param fileMode - How a serial port's file is first opened.
   * @param hasVrdeFlag - Whether the command line has switched the RDP server on or off.
   */
  constructor(
    private readonly session: Session,
    private fileMode: "w" | "a",
    private readonly hasVrdeFlag: boolean,
  ) {
    session.onEnd(() => this.inEffect.forEach(({ undo }) => undo?.()));
  }

  async start(settings: Settings, storage: RunStorage, warn: (error: Error) => void): Promise<void> {
    for (const wish of this.wishesOf(settings, storage)) {
      this.inEffect.set(wish.key, { wish });
      if (wish.atStart === "needed") await this.carryOut(wish);
      if (wish.atStart === "optional") await this.carryOut(wish).catch(warn);
    }
    this.fileMode = "a";
  }

  async change(settings: Settings, storage: RunStorage): Promise<void> {
    const wishes = new Map(this.wishesOf(settings, storage).map((wish) => [wish.key, wish]));
    for (const [key, { wish, undo }] of this.inEffect) {
      if (isDeepStrictEqual(wish.value, wishes.get(key)?.value)) continue;
      this.inEffect.delete(key);
      undo?.();
      if (!wishes.has(key)) await wish.whenDropped?.();
    }
    for (const wish of wishes.values()) if (!this.inEffect.has(wish.key)) await this.carryOut(wish);
  }

  private async carryOut(wish: Wish): Promise<void> {
    this.inEffect.set(wish.key, { wish, undo: await wish.carryOut() });
  }

  private wishesOf(settings: Settings, storage: RunStorage): Wish[] {
    const { machine } = this.session;
    return [
      ...serialWishes(machine, settings, this.fileMode),
      ...networkWishes(machine, settings),
      ...discWishes(machine, storage),
      ...guestServiceWishes(machine, settings),
      ...remoteDesktopWishes(this.session, settings, this.hasVrdeFlag ? "built" : "optional"),
    ];
  }
}

function serialWishes(machine: Machine, { serialPorts }: Settings, fileMode: "w" | "a"): Wish[] {
  const further = serialPorts.filter(isFurtherPort);
  return serialPorts.flatMap((value, slot) => {
    const port: SerialPort | undefined = isFurtherPort(value)
      ? machine.moreSerialPorts[further.indexOf(value)]
      : machine.serial;
    if (!value.enabled || !port) return [];
    return { key: `serial ${slot}`, value, atStart: "needed", carryOut: () => connectSerial(port, value, fileMode) };
  });
}

function networkWishes(machine: Machine, { networkAdapters }: Settings): Wish[] {
  async function forward(rule: Frozen<NatRedirect>, card: number): Promise<Undo> {
    const { hostPort, guestPort, hostIp, guestIp } = rule;
    const protocol = rule.protocol === "UDP" ? "udp" : "tcp";
    const addresses = { hostAddress: hostIp || undefined, guestAddress: guestIp || undefined };
    const port = await machine.forwardPort({ protocol, hostPort, guestPort, ...addresses }, card);
    return () => port.close();
  }
  return networkAdapters.slice(0, HARDWARE_LIMITS.networkCards).flatMap((adapter, card): Wish[] => {
    const { enabled, attachmentType, cableConnected, natEngine } = adapter;
    if (!enabled) return [];
    return [
      {
        key: `cable ${card}`,
        value: cableConnected,
        atStart: "built",
        carryOut: () => machine.setLinkState(cableConnected, card),
      },
      ...(attachmentType === "NAT" ? natEngine.redirects : []).map((rule): Wish => ({
        key: `forward ${card} ${rule.name}`,
        value: rule,
        atStart: "optional",
        carryOut: () => forward(rule, card),
      })),
    ];
  });
}

function discWishes(machine: Machine, { disks }: RunStorage): Wish[] {
  return disks.flatMap(({ type, controller, unit, file = "" }) => {
    const drive = controller + unit;
    const carryOut = (): Promise<void> => machine.changeMedium(drive, file || undefined, { force: true });
    return type === "disk" ? [] : { key: `disc ${drive}`, value: file, atStart: "built", carryOut };
  });
}

function guestServiceWishes({ clipboard, guestAdditions, sharedFolders }: Machine, settings: Settings): Wish[] {
  const [mode, balloonMib] = [clipboardModeOf(settings), settings.memoryBalloonSize];
  const withdraw = (name: string): void => {
    if (sharedFolders.list().some((share) => share.name === name)) sharedFolders.remove(name);
  };
  const shares = settings.sharedFolders.map((folder): Wish => ({
    key: `share ${folder.name}`,
    value: folder,
    atStart: "built",
    carryOut(): void {
      withdraw(folder.name);
      sharedFolders.add(shareOf(folder));
    },
    whenDropped: () => withdraw(folder.name),
  }));
  return [
    { key: "clipboard", value: mode, atStart: "built", carryOut: () => void (clipboard.mode = mode) },
    {
      key: "balloon",
      value: balloonMib,
      atStart: balloonMib ? "optional" : "built",
      carryOut: () => guestAdditions.setBalloon(balloonMib),
    },
    ...shares,
  ];
}

function remoteDesktopWishes(session: Session, { vrdeServer }: Settings, atStart: Wish["atStart"]): Wish[] {
  const [remoteDesktop, isOn] = [remoteDesktopOf(session), wantsServer(vrdeServer)];
  const properties = Object.entries(vrdeServer.properties).map(([name, value]): Wish => ({
    key: `vrde ${name}`,
    value,
    atStart: "built",
    carryOut: () => remoteDesktop.setProperty(name, propertyValue(name, value)),
    whenDropped: () => remoteDesktop.setProperty(name, ""),
  }));
  return [...properties, { key: "vrde", value: isOn, atStart, carryOut: () => remoteDesktop.setEnabled(isOn) }];
}
