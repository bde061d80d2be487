import fc from "fast-check";
import { expect, test } from "vitest";
import { completeChecksum, hasValidTransportChecksum, internetChecksum, segmentTcp } from "./index.js";

function wordSum(...parts) {
  const bytes = Buffer.concat(parts.map((part) => Buffer.from(part)));
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += bytes[at] * 256 + (bytes[at + 1] ?? 0);
  return sum % 0xffff;
}

test("the checksum is that of RFC 1071's example, and of any bytes", () => {
  expect(internetChecksum(Buffer.from("0001f203f4f5f6f7", "hex"))).toBe(0x220d);
  const cancelsTheSum = (bytes) => (wordSum(bytes) + internetChecksum(bytes)) % 0xffff === 0;
  fc.assert(fc.property(fc.uint8Array({ maxLength: 99, size: "max" }), cancelsTheSum), { seed: 1 });
});

test("an offloaded checksum of zero is sent as all ones", () => {
  const frame = Uint8Array.of(9, 0xff, 0xff, 0, 0);
  completeChecksum(frame, 1, 3);
  expect([...frame]).toEqual([9, 0xff, 0xff, 0xff, 0xff]);
});

test.each([4, 6])("segments of IPv%i carry the payload in order, each with its own headers", (version) => {
  const tcpStart = version === 4 ? 34 : 54;
  const check = (payload, segmentBytes) => {
    const frame = Buffer.concat([Buffer.alloc(tcpStart + 20), payload]);
    frame.set([8, 0, (version << 4) | 5], 12);
    frame.set([6, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8], 23);
    frame.set([0xff, 0xff, 0xff, 0xf0, 0, 0, 0, 0, 0x50, 0x99], tcpStart + 4);
    const segments = [];
    expect(segmentTcp(frame, { ipStart: 14, tcpStart, segmentBytes }, (one) => segments.push(Buffer.from(one)))).toBe(
      true,
    );
    expect(Buffer.concat(segments.map((one) => one.subarray(tcpStart + 20))).equals(payload)).toBe(true);
    for (const [index, one] of segments.entries()) {
      const [tcp, addresses] = [one.subarray(tcpStart), one.subarray(version === 4 ? 26 : 22, tcpStart)];
      expect(wordSum(addresses, [0, 6, 0, tcp.length], tcp)).toBe(0);
      expect(tcp.readInt32BE(4)).toBe(index * segmentBytes - 16);
      expect(tcp[13]).toBe(0x10 | (index === 0 ? 0x80 : 0) | (index === segments.length - 1 ? 0x09 : 0));
      if (version === 6) expect(one.readUInt16BE(18)).toBe(tcp.length);
      else expect([wordSum(one.subarray(14, 34)), one.readUInt16BE(16), one[19]]).toEqual([0, tcp.length + 20, index]);
      expect(hasValidTransportChecksum(one)).toBe(version === 4);
      one[tcpStart] ^= 1;
      expect(hasValidTransportChecksum(one)).toBe(false);
    }
  };
  const payloads = fc.uint8Array({ maxLength: 200, size: "max" });
  fc.assert(fc.property(payloads, fc.integer({ min: 8, max: 100 }), check), { seed: 1, numRuns: 30 });
});

test("no layout makes an offload throw", () => {
  const offset = fc.nat(70);
  const offload = (frame, ipStart, tcpStart, segmentBytes) => {
    segmentTcp(frame, { ipStart: ipStart % 8, tcpStart, segmentBytes }, hasValidTransportChecksum);
    completeChecksum(frame, ipStart, tcpStart);
  };
  const frames = fc.uint8Array({ maxLength: 160, size: "max" });
  fc.assert(fc.property(frames, offset, offset, offset, offload), { seed: 1, numRuns: 1000 });
});
