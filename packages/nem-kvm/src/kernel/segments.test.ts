import fc from "fast-check";
import { expect, test } from "vitest";
import { STRUCT } from "./abi.js";
import { readSegment, writeSegment } from "./segments.js";
import { Struct } from "./struct.js";

const GRANULAR = 0x8000;

const segments = fc.record({
  selector: fc.nat(0xffff),
  base: fc.bigInt(0n, 2n ** 64n - 1n),
  limit: fc.oneof(
    fc.nat(0xf_ffff),
    fc.nat(0xf_ffff).map((pages) => pages * 0x1000 + 0xfff),
  ),
  attributes: fc.nat(0xffff).map((bits) => bits & 0xf0ff),
});

test("a segment comes back from the kernel's form, with a granularity that VT-x accepts", () => {
  const property = fc.property(segments, (segment) => {
    const struct = new Struct(STRUCT.kvm_segment.sizeof);
    writeSegment(struct, segment);
    const { attributes, ...rest } = readSegment(struct);
    expect({ ...rest, attributes: attributes | GRANULAR }).toEqual({
      ...segment,
      attributes: segment.attributes | GRANULAR,
    });
    expect(attributes & GRANULAR ? segment.limit % 0x1000 === 0xfff : segment.limit <= 0xf_ffff).toBe(true);
    expect(struct.get(STRUCT.kvm_segment.unusable, 1)).toBe(segment.attributes & 0x80 ? 0 : 1);
  });
  fc.assert(property, { seed: 1 });
});
