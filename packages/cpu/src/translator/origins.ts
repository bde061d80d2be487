import { LOCAL_GET, type Value } from "../wasm/value.js";

/** A value that lies a known distance from some unknown one, which `root` names. */
export interface Origin {
  readonly root: number;
  readonly distance: number;
}

/** By the index of a local. */
export type KnownOrigins = readonly (Origin | undefined)[];

/** Follows which locals differ only by a constant, as the addresses of pushes or of a structure's fields do. */
export class Origins {
  private known: (Origin | undefined)[] = [];
  private roots = 0;
  /** Distances count modulo 2³², and so they outlast a change of width. */
  private readonly wraps: boolean;

  constructor(wraps: boolean) {
    this.wraps = wraps;
  }

  snapshot(): KnownOrigins {
    return this.known.slice();
  }

  restore(known: KnownOrigins): void {
    this.known = known.slice();
  }

  /** A local gets a value, or with `undefined` one that is not known. */
  assign(local: Value, value: Value | undefined): void {
    const index = local.immediate as number;
    const origin = value && this.of(value);
    while (this.known.length < index) this.known.push(undefined);
    this.known[index] = origin;
  }

  of(value: Value): Origin | undefined {
    if (value.code === LOCAL_GET) {
      const index = value.immediate as number;
      while (this.known.length <= index) this.known.push(undefined);
      return (this.known[index] ??= { root: ++this.roots, distance: 0 });
    }
    if (value.changesWidth) return this.wraps ? this.of(value.inputs[0]) : undefined;
    const { addend } = value;
    const origin = addend === undefined ? undefined : this.of(value.inputs[0]);
    return origin && { root: origin.root, distance: origin.distance + addend! };
  }
}

/** What holds after either of two paths. */
export function commonOrigins(one: KnownOrigins, other: KnownOrigins): KnownOrigins {
  return one.map((origin, index) =>
    origin?.root === other[index]?.root && origin?.distance === other[index]?.distance ? origin : undefined,
  );
}
