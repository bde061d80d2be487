import { join } from "node:path";
import type { MachineState } from "../../api/machine.js";
import type { Frozen, HardwareSettings, MachineSettings, MediumAttachment } from "../../api/settings.js";
import { fail } from "../../errors.js";
import { codecsOf } from "../../settings/machine.js";
import { parseUuid } from "../../settings/scalars.js";
import { storageControllers } from "../../settings/storage.js";
import type { XmlElement } from "../../xml/element.js";
import { isInside } from "./paths.js";
import { SettingsFile } from "./settings-file.js";

/** VirtualBox 2.2's, the first with storage controllers. */
const OLDEST_VERSION = 7;

/** To the second, as VirtualBox writes times. */
export const timeStamp = (): string => new Date().toISOString().replace(/\.\d+/, "");
export const idOf = (element: XmlElement): string => parseUuid(element.get("uuid")) ?? "";

export const childSnapshots = (snapshot: XmlElement): XmlElement[] =>
  snapshot.find("Snapshots")?.children("Snapshot") ?? [];
export const parentSnapshot = ({ parent }: XmlElement): XmlElement | undefined =>
  parent?.name === "Snapshots" ? parent.parent : undefined;
export const snapshotTree = (snapshot: XmlElement): XmlElement[] => [
  snapshot,
  ...childSnapshots(snapshot).flatMap(snapshotTree),
];

/** A machine's `.vbox` file. A "moment" is its `Machine` element or a `Snapshot` one: each has hardware and a state. */
export class MachineFile extends SettingsFile {
  readonly id: string;
  /** After the dot. */
  readonly version: number;

  constructor(path: string, root: XmlElement) {
    super(path, root, "Machine");
    this.id = idOf(this.element) || fail("VBOX_E_XML_ERROR", "Its machine has no UUID.");
    this.version = Number(/^1\.(\d+)/.exec(root.get("version") ?? "")?.[1]);
    if (!(this.version >= OLDEST_VERSION)) {
      fail(
        "VBOX_E_XML_ERROR",
        `Its version is "${root.get("version") ?? ""}", and only 1.${OLDEST_VERSION} and later are read.`,
      );
    }
    if (!this.element.get("name") || !this.element.find("Hardware")) {
      fail("VBOX_E_XML_ERROR", "Its machine has no name, or no Hardware element.");
    }
  }

  get name(): string {
    return this.element.get("name")!;
  }

  get settings(): Frozen<MachineSettings> {
    return this.remember("settings", () => freeze(this.copySettings()));
  }

  copySettings(): MachineSettings {
    return codecsOf(this.version).machine.read(this.element);
  }

  writeSettings(settings: Frozen<MachineSettings>, old: Frozen<MachineSettings>): void {
    codecsOf(this.version).machine.write(this.element, settings as MachineSettings, old as MachineSettings);
  }

  hardwareOf(moment: XmlElement): HardwareSettings {
    return codecsOf(this.version).hardware.read(moment);
  }

  changeHardware(moment: XmlElement, change: (hardware: HardwareSettings) => void): void {
    const [hardware, old] = [this.hardwareOf(moment), this.hardwareOf(moment)];
    change(hardware);
    codecsOf(this.version).hardware.write(moment, hardware, old);
  }

  get snapshotFolder(): string {
    return this.resolve(this.element.get("snapshotFolder") || "Snapshots");
  }

  get logFolder(): string {
    return join(this.folder, "Logs");
  }

  /** Parents come before their children. */
  get snapshots(): XmlElement[] {
    return this.element.children("Snapshot").flatMap(snapshotTree);
  }

  get moments(): XmlElement[] {
    return [this.element, ...this.snapshots];
  }

  get currentSnapshot(): XmlElement | undefined {
    const id = parseUuid(this.element.get("currentSnapshot"));
    return this.snapshots.find((snapshot) => idOf(snapshot) === id);
  }

  set currentSnapshot(snapshot: XmlElement | undefined) {
    this.element.set("currentSnapshot", snapshot?.get("uuid"));
  }

  findSnapshot(nameOrId: string): XmlElement {
    const { snapshots } = this;
    if (snapshots.length === 0) fail("VBOX_E_OBJECT_NOT_FOUND", "This machine does not have any snapshots");
    const id = parseUuid(nameOrId);
    const found =
      snapshots.find((snapshot) => idOf(snapshot) === id) ??
      snapshots.find((snapshot) => snapshot.get("name") === nameOrId);
    const wanted = id ? `with UUID {${id}}` : `named '${nameOrId}'`;
    return found ?? fail("VBOX_E_OBJECT_NOT_FOUND", `Could not find a snapshot ${wanted}`);
  }

  attachmentsOf(moment: XmlElement): MediumAttachment[] {
    return storageControllers(this.version)
      .read(moment)
      .flatMap(({ attachments }) => attachments);
  }

  /** The ids of the media that are attached, now or in a snapshot. */
  get usedMedia(): ReadonlySet<string> {
    return this.remember("usedMedia", () => {
      const attachments = this.moments.flatMap((moment) => this.attachmentsOf(moment));
      return new Set(attachments.map(({ mediumId }) => mediumId).filter(Boolean));
    });
  }

  /** Puts other media in the place of some, by their ids. */
  replaceMedia(moment: XmlElement, replacements: ReadonlyMap<string, string>): void {
    this.changeHardware(moment, (hardware) => {
      for (const attachment of hardware.storageControllers.flatMap(({ attachments }) => attachments)) {
        attachment.mediumId = replacements.get(attachment.mediumId) ?? attachment.mediumId;
      }
    });
  }

  stateFileOf(moment: XmlElement): string | undefined {
    const stored = moment.get("stateFile");
    return stored ? this.resolve(stored) : undefined;
  }

  setStateFile(moment: XmlElement, path: string | undefined): void {
    moment.set("stateFile", path && this.store(path));
  }

  /** Only such a one is ever deleted: a settings file from elsewhere could name any file as its state. */
  ownsStateFile(path: string): boolean {
    return isInside(this.folder, path) || (isInside(this.snapshotFolder, path) && path.endsWith(".sav"));
  }

  /** The state, unless a process runs the machine. */
  get restingState(): MachineState {
    if (this.stateFileOf(this.element)) return "Saved";
    if (this.element.get("aborted") === "true") return "Aborted";
    return this.element.get("teleported") === "true" ? "Teleported" : "PoweredOff";
  }

  /** `Saved` comes from the state file, which the caller sets. */
  setRestingState(state: "PoweredOff" | "Saved" | "Aborted" | "Teleported"): void {
    this.element.set("aborted", state === "Aborted" ? "true" : undefined);
    this.element.set("teleported", state === "Teleported" ? "true" : undefined);
    this.element.set("lastStateChange", timeStamp());
  }

  set currentStateModified(isModified: boolean) {
    this.element.set("currentStateModified", isModified ? undefined : "false");
  }

  get currentStateModified(): boolean {
    return this.element.get("currentStateModified") !== "false";
  }
}

function freeze<Data>(data: Data): Data {
  if (data instanceof Object) Object.values(Object.freeze(data)).forEach(freeze);
  return data;
}
