import { concat, type Bytes } from "../bytes.js";
import { HPET_ADDRESS, IO_APIC_ADDRESS, PCI_IRQS, type IsaDevice, type Platform } from "../platform.js";
import * as aml from "./aml.js";
import * as resource from "./resources.js";

const LINKS = ["A", "B", "C", "D"];
const PIRQ_ROUTES = 0x60;
const ROUTE_DISABLED = 0x80;
const STATUS = { disabled: 0x09, enabled: 0x0b };

/** The body of the DSDT: the processors, the HPET, the PCI and ISA buses, and the power-off state. */
export function definitionBlock(platform: Platform): Bytes {
  const processors = Array.from({ length: platform.processorCount }, (_, index) => processor(index));
  return concat(
    aml.scope("\\_SB", pciRoot(platform), eventTimer(), ...processors),
    aml.name("\\_S5", aml.packageOf([0, 0, 0, 0].map(aml.integer))),
  );
}

function processor(index: number): Bytes {
  const name = `C${index.toString(16).toUpperCase().padStart(3, "0")}`;
  return aml.device(name, aml.name("_HID", aml.string("ACPI0007")), aml.name("_UID", aml.integer(index)));
}

function eventTimer(): Bytes {
  const registers = resource.template(resource.memory(HPET_ADDRESS, 0x400));
  return aml.device("HPET", aml.name("_HID", aml.eisaId("PNP0103")), aml.name("_CRS", registers));
}

function pciRoot({ ramBytes, pciDevices, isaDevices }: Platform): Bytes {
  const windows = resource.template(
    resource.busWindow(0, 0xff),
    resource.ports(0xcf8, 8),
    resource.portWindow(0, 0xcf7),
    resource.portWindow(0xd00, 0xffff),
    resource.memoryWindow(0xa_0000, 0xb_ffff),
    resource.memoryWindow(ramBytes, IO_APIC_ADDRESS - 1),
  );
  const isaBridge = aml.device(
    "ISA",
    aml.name("_ADR", aml.integer(0x0001_0000)),
    aml.pciConfigBytes(
      "PIRQ",
      PIRQ_ROUTES,
      LINKS.map((letter) => `PRQ${letter}`),
    ),
    ...LINKS.map(interruptLink),
    ...isaDevices.map(isaDevice),
  );
  return aml.device(
    "PCI0",
    aml.name("_HID", aml.eisaId("PNP0A03")),
    aml.name("_UID", aml.integer(0)),
    aml.name("_CRS", windows),
    isaBridge,
    aml.name("_PRT", aml.packageOf(pciDevices.flatMap(routingEntries))),
  );
}

/** §6.2.13. The board rotates the lines: INTA# of device 1 is on PIRQA. */
function routingEntries(device: number): Bytes[] {
  return LINKS.map((_, pin) => {
    const link = aml.absolutePath("_SB", "PCI0", "ISA", `LNK${LINKS[(device + pin + 3) % 4]}`);
    return aml.packageOf([aml.integer(device * 0x10000 + 0xffff), aml.integer(pin), link, aml.integer(0)]);
  });
}

/** Lets the operating system read and change the route of one PIRQ line. */
function interruptLink(letter: string, index: number): Bytes {
  const route = aml.path(`PRQ${letter}`);
  const irq = aml.path("IRQ");
  return aml.device(
    `LNK${letter}`,
    aml.name("_HID", aml.eisaId("PNP0C0F")),
    aml.name("_UID", aml.integer(index)),
    aml.name("_PRS", resource.template(resource.sharedInterrupts(PCI_IRQS))),
    aml.method(
      "_STA",
      0,
      aml.when(aml.and(route, aml.integer(ROUTE_DISABLED)), aml.returns(aml.integer(STATUS.disabled))),
      aml.returns(aml.integer(STATUS.enabled)),
    ),
    aml.method("_DIS", 0, aml.store(aml.or(route, aml.integer(ROUTE_DISABLED)), route)),
    aml.method(
      "_CRS",
      0,
      aml.name("NOW", resource.template(resource.sharedInterrupts([0]))),
      aml.createDwordField(aml.path("NOW"), resource.INTERRUPT_NUMBER_OFFSET, "IRQ"),
      aml.store(aml.and(route, aml.integer(0x0f)), irq),
      aml.returns(aml.path("NOW")),
    ),
    aml.method(
      "_SRS",
      1,
      aml.createDwordField(aml.ARG0, resource.INTERRUPT_NUMBER_OFFSET, "IRQ"),
      aml.store(irq, route),
    ),
  );
}

function isaDevice({ name, pnpId, ports, irq }: IsaDevice, index: number): Bytes {
  const descriptors = ports.map(([first, count]) => resource.ports(first, count));
  if (irq !== undefined) descriptors.push(resource.isaInterrupt(irq));
  return aml.device(
    name,
    aml.name("_HID", pnpId.length === 7 ? aml.eisaId(pnpId) : aml.string(pnpId)),
    aml.name("_UID", aml.integer(index)),
    aml.name("_CRS", resource.template(...descriptors)),
  );
}
