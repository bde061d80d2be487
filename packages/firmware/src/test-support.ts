/** A table with a right header, and a body that counts up. */
export function acpiTable(signature: string, length: number): Buffer {
  const table = Buffer.from(Array.from({ length }, (_, at) => (at < 36 ? 0x41 : at)));
  table.write(signature);
  table.writeUInt32LE(length, 4);
  table[9] -= table.reduce((sum, byte) => sum + byte, 0);
  return table;
}
