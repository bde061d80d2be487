import { quote } from "../errors.js";
import { shapeOf, type Extent, type Fields, type FieldType, type Lifetime, type Shape } from "./fields.js";
import type { UnitReader, UnitWriter } from "./unit.js";

type Failing = Pick<UnitReader, "fail">;
type Struct = Record<string, unknown>;

// Elements are stored as they lie in memory, which takes a little-endian host.
const arrayTypes = {
  u8: Uint8Array,
  s8: Int8Array,
  u16: Uint16Array,
  s16: Int16Array,
  u32: Uint32Array,
  s32: Int32Array,
  u64: BigUint64Array,
  s64: BigInt64Array,
  f32: Float32Array,
  f64: Float64Array,
};

const numberRanges: Partial<Record<Shape["type"], readonly [number, number]>> = {
  u8: [0, 0xff],
  s8: [-0x80, 0x7f],
  u16: [0, 0xffff],
  s16: [-0x8000, 0x7fff],
  u32: [0, 0xffffffff],
  s32: [-0x80000000, 0x7fffffff],
  u53: [0, Number.MAX_SAFE_INTEGER],
  s53: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
};

const MAX_ENUM_BYTES = 256;

/** Writing checks all that loading checks, so that a save which succeeds can be loaded. */
export function writeFields(writer: UnitWriter, fields: Fields, state: unknown, prefix = ""): void {
  for (const [name, field] of Object.entries(fields)) {
    if (shapeOf(field).removedIn === undefined) writeValue(writer, field, (state as Struct)[name], prefix + name);
  }
}

export function readFields(reader: UnitReader, fields: Fields, prefix = ""): Struct {
  const state: Struct = {};
  for (const [name, field] of Object.entries(fields)) {
    const { since = 0, removedIn, whenAbsent }: Lifetime = shapeOf(field);
    const stored = reader.version >= since && reader.version < (removedIn ?? Infinity);
    const value = stored ? readValue(reader, field, prefix + name) : structuredClone(whenAbsent);
    if (removedIn === undefined) state[name] = value;
  }
  return state;
}

function writeValue(writer: UnitWriter, field: FieldType, value: unknown, path: string): void {
  const shape = shapeOf(field);
  const expect = (holds: boolean): void => {
    if (!holds) writer.fail(`Field ${path} is ${String(value).slice(0, 40)}, which is no ${shape.type}`);
  };
  switch (shape.type) {
    case "bool":
      expect(typeof value === "boolean");
      return writer.bool(value as boolean);
    case "string":
      expect(typeof value === "string");
      checkCount(
        writer,
        { maxLength: shape.maxLength ?? Infinity },
        new TextEncoder().encode(value as string).length,
        path,
      );
      return writer.string(value as string);
    case "enum":
      expect(shape.values.includes(value as string));
      return writer.string(String(value));
    case "bytes":
    case "array": {
      const array = value as Uint8Array;
      const { BYTES_PER_ELEMENT } = arrayTypes[shape.type === "bytes" ? "u8" : shape.of];
      expect(ArrayBuffer.isView(value) && array.BYTES_PER_ELEMENT === BYTES_PER_ELEMENT);
      writeCount(writer, shape, array.length, path);
      return writer.bytes(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
    }
    case "list":
      expect(Array.isArray(value));
      writeCount(writer, shape, (value as unknown[]).length, path);
      for (const [i, item] of (value as unknown[]).entries()) writeValue(writer, shape.of, item, `${path}[${i}]`);
      return;
    case "struct":
      expect(typeof value === "object" && value !== null);
      return writeFields(writer, shape.fields, value, `${path}.`);
    case "optional":
      writer.bool(value !== undefined);
      return value === undefined ? undefined : writeValue(writer, shape.of, value, path);
    case "f32":
    case "f64":
      expect(typeof value === "number");
      return writer[shape.type](checkRange(writer, shape, value as number, path));
    case "u53":
    case "s53":
      expect(Number.isInteger(value));
      return writer.s64(BigInt(checkRange(writer, shape, value as number, path)));
    case "u8":
    case "s8":
    case "u16":
    case "s16":
    case "u32":
    case "s32":
      expect(Number.isInteger(value));
      return writer[shape.type](checkRange(writer, shape, value as number, path));
    default:
      expect(typeof value === "bigint");
      return writer[shape.type](checkRange(writer, shape, value as bigint, path));
  }
}

function readValue(reader: UnitReader, field: FieldType, path: string): unknown {
  const shape = shapeOf(field);
  switch (shape.type) {
    case "bool":
      return reader.bool();
    case "string":
      return reader.string(shape.maxLength);
    case "enum": {
      const text = reader.string(MAX_ENUM_BYTES);
      const value = shape.values.find((candidate) => String(candidate) === text);
      return value ?? reader.fail(`Field ${path} is ${quote(text)}, not one of ${shape.values.join(", ")}`);
    }
    case "bytes":
      return reader.bytes(readCount(reader, shape, path));
    case "array": {
      const ArrayType = arrayTypes[shape.of];
      const { buffer } = reader.bytes(readCount(reader, shape, path) * ArrayType.BYTES_PER_ELEMENT);
      return new ArrayType(buffer as ArrayBuffer);
    }
    case "list": {
      const items: unknown[] = [];
      const count = readCount(reader, shape, path);
      while (items.length < count) items.push(readValue(reader, shape.of, `${path}[${items.length}]`));
      return items;
    }
    case "struct":
      return readFields(reader, shape.fields, `${path}.`);
    case "optional":
      return reader.bool() ? readValue(reader, shape.of, path) : undefined;
    case "u53":
    case "s53":
      return checkRange(reader, shape, Number(reader.s64()), path);
    default:
      return checkRange(reader, shape, reader[shape.type](), path);
  }
}

function checkRange<Value extends number | bigint>(
  stream: Failing,
  shape: { type: Shape["type"]; min?: number | bigint; max?: number | bigint },
  value: Value,
  path: string,
): Value {
  const [lowest, highest] = numberRanges[shape.type] ?? [-Infinity, Infinity];
  const { min = lowest, max = highest } = shape;
  const unbounded = min === -Infinity && max === Infinity;
  if (unbounded || (value >= min && value <= max)) return value;
  return stream.fail(`Field ${path} is ${value}, outside ${min} to ${max}`);
}

function checkCount(stream: Failing, { length, maxLength }: Extent, count: number, path: string): number {
  if (length === undefined ? count <= maxLength : count === length) return count;
  return stream.fail(`Field ${path} has length ${count}, not ${length ?? `at most ${maxLength}`}`);
}

function writeCount(writer: UnitWriter, extent: Extent, count: number, path: string): void {
  checkCount(writer, extent, count, path);
  if (extent.length === undefined) writer.u32(count);
}

function readCount(reader: UnitReader, extent: Extent, path: string): number {
  return extent.length ?? checkCount(reader, extent, reader.u32(), path);
}
