import { i32, operation, type Int, type ValueOf, type ValueType } from "./value.js";

/** How a value lies in linear memory. Each encoding ends with its alignment hint, which is always one byte. */
export interface Cell<Type extends ValueType = ValueType> {
  readonly type: Type;
  readonly load: readonly number[];
  readonly store: readonly number[];
}

export const U8: Cell<"i32"> = { type: "i32", load: [0x2d, 0], store: [0x3a, 0] };
export const U16: Cell<"i32"> = { type: "i32", load: [0x2f, 0], store: [0x3b, 0] };
export const U32: Cell<"i32"> = { type: "i32", load: [0x28, 0], store: [0x36, 0] };
export const U64: Cell<"i64"> = { type: "i64", load: [0x29, 0], store: [0x37, 0] };
export const F32: Cell<"f32"> = { type: "f32", load: [0x2a, 0], store: [0x38, 0] };
export const F64: Cell<"f64"> = { type: "f64", load: [0x2b, 0], store: [0x39, 0] };
export const V128: Cell<"v128"> = { type: "v128", load: [0xfd, 0x00, 0], store: [0xfd, 0x0b, 0] };

/** The cell of an integer operand of so many bytes. */
export function integerCell(size: number): Cell<"i32" | "i64"> {
  switch (size) {
    case 1:
      return U8;
    case 2:
      return U16;
    case 4:
      return U32;
    case 8:
      return U64;
    default:
      throw new RangeError(`No integer has ${size} bytes.`);
  }
}

export const NO_INDEX = i32(0);

/** Reads `address + index` each time that it is evaluated, so keep it with `let` across a store. */
export function load<Type extends ValueType>(cell: Cell<Type>, address: number, index: Int = NO_INDEX): ValueOf<Type> {
  return operation(cell.type, cell.load, [index], address);
}
