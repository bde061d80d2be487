import { Hpet, I440fx, IsaDma, KeyboardController, PciBus, Piix3, Piix4Power, Pit, SystemControl } from "@vm/devices";
import type { PciDevice } from "@vm/devices";
import type { Platform } from "@vm/firmware";
import type { PciSlot } from "@vm/pdm";
import { addDevice, type Board } from "../board.js";
import { extraSettingsOf } from "../features/advanced/extra-data.js";
import type { Interrupts } from "./interrupts.js";

/** The board with its buses: all that a card or an ISA device needs. */
export interface Pc extends Board, Interrupts {
  readonly ramBytes: number;
  readonly pciBus: PciBus;
  readonly isaDma: IsaDma;
  readonly power: Piix4Power;
  readonly hpet: Hpet;
  readonly pit: Pit;
  readonly keyboardController: KeyboardController;
  /** Plugs a card in. Each kind of card has its own address, so that guests find it again whatever else is there. */
  addPciDevice<Card extends PciDevice>(name: string, address: PciAddress, create: (slot: PciSlot) => Card): Card;
}

type PciAddress = readonly [device: number, functionNumber: number];

const KEYBOARD_IRQ = 1;
const SCI_IRQ = 9;
const MOUSE_IRQ = 12;
const PCI_WINDOW_END = 0xfec0_0000;

/** What firmware is told of a machine that has all its parts. */
export function platformOf({ ramBytes, config, pciBus, isaDevices, acpiTables }: Pc): Platform {
  const { dmi } = extraSettingsOf(config);
  return { ramBytes, processorCount: config.cpus, pciDevices: pciBus.deviceNumbers, isaDevices, acpiTables, dmi };
}

/** The i440FX and PIIX with RAM, at the addresses of QEMU's `pc` machine. */
export function installChipset(board: Board, interrupts: Interrupts): Pc {
  const { memory, ports, clock, log, requestReset } = board;
  const { isaInterrupt } = interrupts;
  const ramBytes = board.config.memory * 2 ** 20;
  const pciBus = addDevice(board, "pci", new PciBus({ ports, requestReset }));

  const addPciDevice: Pc["addPciDevice"] = (name, [device, functionNumber], create) => {
    // The bridge that routes the pin is itself plugged in by this function, so the pin is made at its first use.
    let pin: PciSlot["interrupt"] | undefined;
    const interrupt = { set: (high: boolean): void => (pin ??= isaBridge.interruptPin(device)).set(high) };
    const card = create({ memory, ports, interrupt, memoryWindow: { start: ramBytes, end: PCI_WINDOW_END } });
    pciBus.attach(device, functionNumber, card.pci);
    return addDevice(board, name, card);
  };
  addPciDevice("i440fx", [0, 0], (slot) => new I440fx(slot, memory.allocate("ram", ramBytes)));
  const isaBridge: Piix3 = addPciDevice("piix3", [1, 0], (slot) => new Piix3(slot, isaInterrupt));
  const powerOff = (): void => board.requestExit({ reason: "power-off" });
  const power = addPciDevice(
    "acpi",
    [1, 3],
    (slot) => new Piix4Power(slot, { clock, log, interrupt: isaInterrupt(SCI_IRQ), powerOff }),
  );

  const isaDma = addDevice(board, "dma", new IsaDma({ ports, memory }));
  const hpet = addDevice(board, "hpet", new Hpet({ memory, clock, ...interrupts }));
  const pit = addDevice(
    board,
    "pit",
    new Pit({ ports, clock: hpet.replaceableClock(), interrupt: hpet.replaceableLine(isaInterrupt(0)) }),
  );
  addDevice(board, "port92", new SystemControl({ ports, memory, requestReset }));
  const [keyboardInterrupt, mouseInterrupt] = [KEYBOARD_IRQ, MOUSE_IRQ].map(isaInterrupt);
  const keyboardController = addDevice(
    board,
    "i8042",
    new KeyboardController({ ports, memory, clock, log, keyboardInterrupt, mouseInterrupt, requestReset }),
  );
  board.isaDevices.push(
    { name: "KBD", pnpId: "PNP0303", ports: [0x60, 0x64].map((port) => [port, 1]), irq: KEYBOARD_IRQ },
    { name: "MOU", pnpId: "PNP0F13", ports: [], irq: MOUSE_IRQ },
  );
  return { ...board, ...interrupts, ramBytes, pciBus, isaDma, power, hpet, pit, keyboardController, addPciDevice };
}
