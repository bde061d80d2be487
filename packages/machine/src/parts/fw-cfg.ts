import { FwCfg } from "@vm/devices";
import { biosFiles } from "@vm/firmware";
import { addDevice } from "../board.js";
import { platformOf, type Pc } from "./chipset.js";

const KEY = { ramSize: 0x03, processorCount: 0x05, maxProcessorCount: 0x0f, timerOnPin2: 0x8002 };
const E820_RAM = 1;

/** Tells firmware that was built for QEMU what the machine holds. */
export function installFwCfg(pc: Pc): FwCfg {
  const { ports, memory, ramBytes } = pc;
  const fwCfg = addDevice(pc, "fw-cfg", new FwCfg({ ports, memory }));
  fwCfg.setItem(KEY.ramSize, littleEndianWords(ramBytes, 0));
  fwCfg.setItem(KEY.processorCount, Uint8Array.of(pc.config.cpus, 0));
  fwCfg.setItem(KEY.maxProcessorCount, Uint8Array.of(pc.config.cpus, 0));
  fwCfg.setItem(KEY.timerOnPin2, littleEndianWords(1));
  fwCfg.setFile("etc/e820", littleEndianWords(0, 0, ramBytes, 0, E820_RAM));
  if (pc.config.kernel === undefined) fwCfg.setLateFiles(() => biosFiles(platformOf(pc)));
  pc.isaDevices.push({ name: "FWCF", pnpId: "QEMU0002", ports: [[0x510, 12]] });
  return fwCfg;
}

function littleEndianWords(...words: number[]): Uint8Array {
  return Uint8Array.from(words.flatMap((word) => [word, word >>> 8, word >>> 16, word >>> 24]));
}
