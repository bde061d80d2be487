import { describeUnit, SavedStateError } from "./errors.js";
import { BUILD_UNIT, LIVE_CONTROL_UNIT, MAX_DIRECTORY_ENTRIES } from "./format/layout.js";
import { concatenate } from "./io/bytes.js";
import type { ByteSink } from "./io/output.js";
import type { ByteSource } from "./io/source.js";
import { loadUnits, type LoadOptions } from "./read/load.js";
import { Reader, type SavedStateReader } from "./read/reader.js";
import { idOf, keyOf } from "./units/callbacks.js";
import type { Unit, UnitRegistry } from "./units/unit.js";
import { Save, type SaveOptions } from "./write/save.js";

/** Holds a program's units, and saves and loads them all, one save or load at a time. */
export class SavedStateManager implements UnitRegistry {
  /** Replaced, never changed, so that a save can tell that it is out of date. */
  #units: readonly Unit[] = [];
  #busy = false;

  register(unit: Unit, order: { before?: string } = {}): () => void {
    checkUnit(unit);
    const units = this.#units;
    if (units.some((other) => keyOf(other) === keyOf(unit))) {
      throw new TypeError(`The ${describeUnit(idOf(unit))} is already registered.`);
    }
    if (units.length + 1 >= MAX_DIRECTORY_ENTRIES) throw new RangeError("A saved state has no room for more units.");
    const index = order.before === undefined ? units.length : units.findIndex(({ name }) => name === order.before);
    if (index < 0) throw new TypeError(`"${unit.name}" is to precede "${order.before}", which is not registered.`);
    this.#units = units.toSpliced(index, 0, unit);
    return (): void => {
      if (this.#units.includes(unit)) this.#units = this.#units.filter((other) => other !== unit);
    };
  }

  /** Writes format 2.0. It resolves once the sink has taken the last byte. A sink's own errors are passed on as they are. */
  save(sink: ByteSink, options: SaveOptions = {}): Promise<void> {
    return this.#exclusively(async (units) => {
      if (typeof sink.write !== "function" || "pipe" in sink) {
        throw new TypeError(
          'Save to an object with write(chunk), or use saveToFile() or streamSink() of "@vm/ssm/node".',
        );
      }
      await new Save(units, sink, options).run(() => {
        if (this.#units !== units) throw new SavedStateError("SSM_UNIT_FAILED", "Units came or went during the save");
      });
    });
  }

  /** Saves into memory, which suits small states. */
  async saveToBytes(options?: SaveOptions): Promise<Uint8Array> {
    const chunks: Uint8Array[] = [];
    await this.save({ write: (chunk) => void chunks.push(chunk) }, options);
    return concatenate(chunks);
  }

  /**
   * Reads a saved state to its end, then closes the source. After a failure some units may have been loaded.
   * @param source - Given an open reader, the load goes on from the unit after the one that was read last. So a first
   *   unit can say which others to register, even in a stream.
   */
  async load(source: ByteSource | SavedStateReader, options: LoadOptions = {}): Promise<void> {
    const reader = source instanceof Reader ? source : await Reader.open(source as ByteSource, options);
    try {
      reader.follow(options);
      await this.#exclusively((units) => loadUnits(units, reader, options));
    } finally {
      await reader.close();
    }
  }

  async #exclusively(work: (units: readonly Unit[]) => Promise<void>): Promise<void> {
    if (this.#busy) throw new SavedStateError("SSM_BUSY", "Another save or load is under way");
    this.#busy = true;
    try {
      await work(this.#units);
    } finally {
      this.#busy = false;
    }
  }
}

function checkUnit({ name, instance = 0, version }: Unit): void {
  if (typeof name !== "string" || !/^[\x20-\x7e]{1,47}$/.test(name)) {
    throw new TypeError(`A unit's name has 1 to 47 printable ASCII characters, unlike ${JSON.stringify(name)}.`);
  }
  if (name === BUILD_UNIT || name === LIVE_CONTROL_UNIT) throw new TypeError(`The format reserves the name "${name}".`);
  if (instance >>> 0 !== instance || version >>> 0 !== version) {
    throw new TypeError(`The instance and version of "${name}" must be unsigned 32-bit integers.`);
  }
}
