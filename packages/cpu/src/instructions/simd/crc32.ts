import { row, type Row, type Semantics } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import { CRC_TABLES } from "../../state/layout.js";
import { load, U32 } from "../../wasm/memory.js";
import { i32 } from "../../wasm/value.js";

/** Castagnoli's polynomial, with its bits reflected. */
const POLYNOMIAL = 0x82f63b78;
const TABLE_COUNT = 8;

/** Table `n` holds the remainder of each byte when `n` bytes of zeros follow it. */
const entryOf = (table: number, byte: number): number => CRC_TABLES + 4 * (256 * table + byte);

const fillTables = helper("fillCrcTables", [], "void", ({ state }) => {
  for (let byte = 0; byte < 256; byte++) {
    let remainder = byte;
    for (let table = 0; table < TABLE_COUNT; table++) {
      for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
      state.set32(entryOf(table, byte), remainder);
    }
  }
});

/** The remainder is linear in the data, so each byte has a look-up that waits for no other. */
const accumulate: Semantics = (cpu, destination, source) => {
  const { size } = source;
  const data = cpu.read(source);
  const previous = cpu.read(destination).toI32();
  const mixed = cpu.let(data.xor(size === 8 ? previous.toI64() : previous));
  cpu.ifUnlikely(load(U32, entryOf(0, 1)).isZero(), () => cpu.call(fillTables));
  let remainder = size < 4 ? previous.shrU(8 * size) : i32(0);
  for (let position = 0; position < size; position++) {
    const byte = mixed.shrU(8 * position).toSize(1);
    remainder = remainder.xor(load(U32, entryOf(size - 1 - position, 0), byte.shl(2)));
  }
  cpu.write(destination, remainder);
};

export const crc32Rows: readonly Row[] = [
  row("crc32", "F2 0F 38 F0", "Gy Eb", accumulate),
  row("crc32", "F2 0F 38 F1", "Gy Ev", accumulate),
];
