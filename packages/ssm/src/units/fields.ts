/** Types whose values are numbers. `u53` and `s53` are JavaScript's safe integers, stored in 8 bytes. */
export type NumberType = "u8" | "s8" | "u16" | "s16" | "u32" | "s32" | "u53" | "s53" | "f32" | "f64";
export type BigIntType = "u64" | "s64" | "u128" | "s128" | "guestAddress" | "guestPointer";

export interface TypedArrays {
  u8: Uint8Array;
  s8: Int8Array;
  u16: Uint16Array;
  s16: Int16Array;
  u32: Uint32Array;
  s32: Int32Array;
  u64: BigUint64Array;
  s64: BigInt64Array;
  f32: Float32Array;
  f64: Float64Array;
}

/** A count of elements: fixed, or stored with the data and bounded. */
export type Extent =
  { readonly length: number; readonly maxLength?: never } | { readonly maxLength: number; readonly length?: never };

/** A type with its parameters. */
export type Shape =
  | { readonly type: "bool" }
  | { readonly type: NumberType; readonly min?: number; readonly max?: number }
  | { readonly type: BigIntType; readonly min?: bigint; readonly max?: bigint }
  /** `maxLength` counts bytes of UTF-8. */
  | { readonly type: "string"; readonly maxLength?: number }
  /** Stored as text, so that values can be added and reordered freely. */
  | { readonly type: "enum"; readonly values: readonly (string | number)[] }
  | ({ readonly type: "bytes" } & Extent)
  /** A typed array. */
  | ({ readonly type: "array"; readonly of: keyof TypedArrays } & Extent)
  /** A plain array of any type. */
  | ({ readonly type: "list"; readonly of: FieldType } & Extent)
  | { readonly type: "struct"; readonly fields: Fields }
  /** A value or `undefined`. */
  | { readonly type: "optional"; readonly of: FieldType };

/** A shape, or the bare name of a type that needs no parameters. */
export type FieldType = Shape | "bool" | "string" | NumberType | BigIntType;

/** The versions of its unit in which a field is stored. */
export interface Lifetime {
  /** The first version that has the field. */
  readonly since?: number;
  /** The field's value when an earlier version is loaded. Each load gets a copy. */
  readonly whenAbsent?: unknown;
  /** The first version that no longer has the field. It is read from earlier versions, and dropped. */
  readonly removedIn?: number;
}

/** Named fields, stored in the order in which they are written here. Share a list with `as const satisfies Fields`. */
export type Fields = { readonly [name: string]: Exclude<FieldType, Shape> | (Shape & Lifetime) };

type NamedValue<Name> = Name extends NumberType
  ? number
  : Name extends BigIntType
    ? bigint
    : Name extends "bool"
      ? boolean
      : Name extends "string"
        ? string
        : Name extends "bytes"
          ? Uint8Array
          : never;

type ValueOf<T> = T extends string
  ? NamedValue<T>
  : T extends { type: "enum"; values: readonly (infer Value)[] }
    ? Value
    : T extends { type: "array"; of: infer Element extends keyof TypedArrays }
      ? TypedArrays[Element]
      : T extends { type: "list"; of: infer Element }
        ? ValueOf<Element>[]
        : T extends { type: "struct"; fields: infer Members }
          ? StructOf<Members>
          : T extends { type: "optional"; of: infer Inner }
            ? ValueOf<Inner> | undefined
            : T extends { type: infer Name }
              ? NamedValue<Name>
              : never;

type StructOf<F> = string extends keyof F
  ? Record<string, unknown>
  : { -readonly [Name in keyof F as F[Name] extends { removedIn: number } ? never : Name]: ValueOf<F[Name]> };

/** The plain object that a unit definition, or a list of fields, describes. */
export type StateOf<T> = T extends { readonly version: number; readonly fields: infer F } ? StructOf<F> : StructOf<T>;

export function shapeOf(field: FieldType): Shape & Lifetime {
  return typeof field === "string" ? { type: field } : field;
}
