import { fail } from "../../errors.js";
import type { Home } from "../store/home.js";
import { MachineFile } from "../store/machine-file.js";
import type { Registry } from "../store/registry.js";
import type { Transaction } from "../store/transaction.js";

/** Which machine is meant. It follows the settings file when another process renames that. */
export class MachineReference {
  /** @param draft - Of a new machine that has never been saved. */
  constructor(
    readonly home: Home,
    readonly id: string,
    public path: string,
    public draft?: MachineFile,
  ) {}

  get file(): MachineFile {
    return this.draft ?? this.fileIn(this.home);
  }

  fileIn(registry: Registry): MachineFile {
    try {
      const file = registry.machineAt(this.path);
      if (file.id === this.id) return file;
      fail("VBOX_E_XML_ERROR", `The settings file '${this.path}' has the UUID {${file.id}}, not {${this.id}}.`);
    } catch (error) {
      const registered = registry.global.machinePaths.get(this.id);
      if (registered === undefined || registered === this.path) throw error;
      this.path = registered;
      return this.fileIn(registry);
    }
  }

  isRegisteredIn(registry: Registry): boolean {
    return registry.global.machinePaths.has(this.id);
  }

  async edit<Result>(change: (file: MachineFile, transaction: Transaction) => Result): Promise<Result> {
    if (this.draft) fail("VBOX_E_INVALID_OBJECT_STATE", `The machine '${this.draft.name}' must be saved first.`);
    return this.home.transact((transaction) => change(this.fileIn(transaction), transaction));
  }

  /** For messages, which are needed for inaccessible machines too. */
  get label(): string {
    const file = this.draft ?? this.home.fileAt(this.path);
    return file instanceof MachineFile ? `'${file.name}'` : `{${this.id}}`;
  }
}
