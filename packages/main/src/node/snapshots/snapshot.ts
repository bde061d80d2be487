import type { Snapshot } from "../../api/machine.js";
import type { HardwareSettings } from "../../api/settings.js";
import { checkValue, name as nameScalar } from "../../settings/scalars.js";
import type { XmlElement } from "../../xml/element.js";
import type { MachineReference } from "../machines/reference.js";
import { childSnapshots, idOf, parentSnapshot } from "../store/machine-file.js";
import { snapshotDescription } from "./take.js";

export class MachineSnapshot implements Snapshot {
  readonly id: string;
  readonly #machine: MachineReference;

  constructor(machine: MachineReference, element: XmlElement) {
    [this.#machine, this.id] = [machine, idOf(element)];
  }

  private get element(): XmlElement {
    return this.#machine.file.findSnapshot(this.id);
  }

  get name(): string {
    return this.element.get("name") ?? "";
  }

  get description(): string {
    return snapshotDescription.read(this.element);
  }

  get timeStamp(): Date {
    return new Date(Date.parse(this.element.get("timeStamp") ?? "") || 0);
  }

  get online(): boolean {
    return this.stateFilePath !== "";
  }

  get stateFilePath(): string {
    return this.#machine.file.stateFileOf(this.element) ?? "";
  }

  get settings(): HardwareSettings {
    return this.#machine.file.hardwareOf(this.element);
  }

  get parent(): Snapshot | undefined {
    const parent = parentSnapshot(this.element);
    return parent && new MachineSnapshot(this.#machine, parent);
  }

  get children(): Snapshot[] {
    return childSnapshots(this.element).map((child) => new MachineSnapshot(this.#machine, child));
  }

  update({ name, description }: { name?: string; description?: string }): Promise<void> {
    return this.#machine.edit((file, transaction) => {
      const element = file.findSnapshot(this.id);
      if (name !== undefined) checkValue(nameScalar, name, "name");
      if (name !== undefined) element.set("name", name);
      if (description !== undefined) snapshotDescription.write(element, description);
      transaction.publish({ type: "OnSnapshotChanged", machineId: file.id, snapshotId: this.id });
    });
  }
}
