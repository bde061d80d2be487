import { randomUUID } from "node:crypto";
import type { Machine, MachineSettings, Medium, MutableMachine, NewMedium, Snapshot, VirtualBox } from "@vm/main";
import { fail } from "../errors.js";
import type { Rows } from "./notation.js";

/* What references stand for. Objects with the same `key` get the same reference within a web session. */

export class MachineObject {
  readonly key: string;
  /** The machine of a session, or a new one. */
  editor: MutableMachine | undefined;
  /** Clients save a clone, which has been done already. */
  isSavedClone = false;
  /** What `deleteConfig` needs. */
  unregistered: { readonly settingsFile: string; readonly diskIds: readonly string[] } | undefined;

  /** @param snapshot - It stands for the machine as that has kept it. */
  constructor(
    readonly vbox: VirtualBox,
    public machine: Machine,
    readonly snapshot?: Snapshot,
  ) {
    this.editor = "saveSettings" in machine && !snapshot ? (machine as MutableMachine) : undefined;
    this.key = this.editor ? randomUUID() : `${machine.id} ${snapshot?.id}`;
  }

  /** To read. */
  get settings(): MachineSettings {
    return (
      this.snapshot ? { ...this.machine.settings, ...this.snapshot.settings } : this.machine.settings
    ) as MachineSettings;
  }

  get mutable(): MutableMachine {
    return (
      this.editor ??
      fail("VBOX_E_INVALID_VM_STATE", "The machine is not mutable. Change the machine of a session that has locked it.")
    );
  }
}

/** A part of a machine's settings, which is found anew at each use. */
export class Part<Settings> {
  readonly key: string;

  constructor(
    readonly owner: MachineObject,
    /** Its slot or name. */
    readonly place: number | string,
    private readonly select: (settings: MachineSettings) => Settings | undefined,
  ) {
    this.key = `${owner.key} ${place}`;
    void this.settings;
  }

  get settings(): Settings {
    return this.find(this.owner.settings);
  }

  get mutableSettings(): Settings {
    return this.find(this.owner.mutable.settings);
  }

  inner<Inner>(select: (settings: Settings) => Inner): Part<Inner> {
    return new Part(this.owner, this.place, (settings) => select(this.find(settings)));
  }

  private find(settings: MachineSettings): Settings {
    return this.select(settings) ?? fail("VBOX_E_OBJECT_NOT_FOUND", `The machine has no such part: '${this.place}'.`);
  }
}

/** Attributes that are settings: each signature with the name of its property. */
export function settingRows<Settings>(properties: Record<string, keyof Settings>): Rows<Part<Settings>> {
  return Object.fromEntries(
    Object.entries(properties).map(([signature, property]) => [
      signature,
      { get: ({ settings }) => settings[property], set: (part, value) => (part.mutableSettings[property] = value) },
    ]),
  );
}

export class MediumObject {
  readonly key: string;

  /** @param content - For `createMedium`, what is to be made. It becomes the medium once it has storage. */
  constructor(
    readonly vbox: VirtualBox,
    public content: Medium | (NewMedium & Pick<Medium, "deviceType">),
  ) {
    this.key = "id" in content ? content.id : randomUUID();
  }

  static of(vbox: VirtualBox, medium: Medium | undefined): MediumObject | undefined {
    return medium && new MediumObject(vbox, medium);
  }

  get isCreated(): boolean {
    return "id" in this.content;
  }

  get medium(): Medium {
    const { content } = this;
    return "id" in content
      ? content
      : fail("VBOX_E_INVALID_OBJECT_STATE", `The medium '${content.location}' has no storage yet.`);
  }
}

export class SnapshotObject {
  readonly key: string;

  constructor(
    readonly owner: MachineObject,
    readonly snapshot: Snapshot,
  ) {
    this.key = `${owner.machine.id} ${snapshot.id}`;
  }

  static of(owner: MachineObject, snapshot: Snapshot | undefined): SnapshotObject | undefined {
    return snapshot && new SnapshotObject(owner, snapshot);
  }
}
