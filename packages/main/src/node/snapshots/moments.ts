import { STORAGE_PATHS } from "../../settings/storage.js";
import type { XmlElement } from "../../xml/element.js";

/** The elements that a snapshot keeps of a machine. */
const KEPT = ["Hardware", STORAGE_PATHS[1], "Debugging", "Autostart", "Recording"];

/** Gives one moment the hardware of another, with all that we do not understand in it. */
export function copyHardware(from: XmlElement, to: XmlElement): void {
  for (const name of KEPT) {
    const [source, old] = [from.find(name), to.find(name)];
    if (source) to.append(source.clone(), old);
    old?.remove();
  }
}
