import { readFields, writeFields } from "./field-codec.js";
import { shapeOf, type Fields, type FieldType, type StateOf } from "./fields.js";
import type { Unit, UnitReader, UnitWriter } from "./unit.js";

/** Ties a definition to the object that holds the state. It may add any of a unit's other callbacks. */
export interface UnitBinding<State> extends Omit<
  Unit,
  "name" | "version" | "oldestVersion" | "streamed" | "save" | "load"
> {
  /** The state to save. It is not changed or kept. */
  get(): State;
  /** Takes over a loaded state: a new object that has passed every check. To refuse it, throw. */
  set(state: State): void;
}

/** The layout of a unit's data in all of its versions. */
export interface UnitDefinition<F extends Fields> {
  readonly name: string;
  readonly version: number;
  readonly fields: F;
  write(writer: UnitWriter, state: StateOf<F>): void;
  read(reader: UnitReader): StateOf<F>;
  /** A unit to register. */
  bind(binding: UnitBinding<StateOf<F>>): Unit;
}

/**
 * Gives save and load from one list of named, versioned fields.
 *
 * @example
 * ```ts
 * const uartUnit = defineUnit({
 *   name: "uart",
 *   version: 2,
 *   fields: {
 *     divisor: "u16",
 *     received: { type: "bytes", maxLength: 16 },
 *     fifoEnabled: { type: "bool", since: 2, whenAbsent: false },
 *   },
 * });
 * type UartState = StateOf<typeof uartUnit>;
 * manager.register(uartUnit.bind({ instance: 1, get: () => uart.state, set: (state) => uart.restore(state) }));
 * ```
 */
export function defineUnit<const F extends Fields>(layout: {
  name: string;
  /** Counts from 1. Raise it with every change to the fields. */
  version: number;
  fields: F;
  /** Checks what no single field can, on save and on load. Returns the problem, if there is one. */
  check?: (state: StateOf<F>) => string | undefined;
}): UnitDefinition<F> {
  const { name, version, fields, check } = layout;
  checkLayout({ type: "struct", fields }, name, 1, version);

  function write(writer: UnitWriter, state: StateOf<F>): void {
    writeFields(writer, fields, state);
    const problem = check?.(state);
    if (problem) writer.fail(problem);
  }

  function read(reader: UnitReader): StateOf<F> {
    const state = readFields(reader, fields) as StateOf<F>;
    const problem = check?.(state);
    return problem ? reader.fail(problem) : state;
  }

  function bind(binding: UnitBinding<StateOf<F>>): Unit {
    return {
      ...binding,
      name,
      version,
      oldestVersion: 1,
      save: (writer) => write(writer, binding.get()),
      load: (reader) => binding.set(read(reader)),
    };
  }

  return { name, version, fields, write, read, bind };
}

/** Finds at start-up the mistakes that would otherwise show only when somebody loads an old file. */
function checkLayout(field: FieldType, path: string, firstVersion: number, version: number): void {
  const shape = shapeOf(field);
  const { since = firstVersion, removedIn } = shape;
  if (Math.max(since, removedIn ?? 0) > version) {
    throw new TypeError(`Field ${path} names a version after the unit's own, ${version}.`);
  }
  if (since > firstVersion && removedIn === undefined && shape.whenAbsent === undefined && shape.type !== "optional") {
    throw new TypeError(`Field ${path} is new in version ${since}, so it needs a whenAbsent value.`);
  }
  if (shape.type === "list" || shape.type === "optional") checkLayout(shape.of, path, since, version);
  if (shape.type !== "struct") return;
  for (const [name, member] of Object.entries(shape.fields)) checkLayout(member, `${path}.${name}`, since, version);
}
