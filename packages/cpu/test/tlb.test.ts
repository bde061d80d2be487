import { expect, test } from "vitest";
import { loadFlatCode } from "./flat-code.js";
import { TIERS } from "./machine.js";

test.each(Object.keys(TIERS))("on the %s, pages from all over 3 GiB stay in the TLB together", (tier) => {
  const [places, rounds] = [48, 100];
  // again: inc dword [N × 64 MiB + 1 MiB], for each N; dec ecx; jnz again; mov eax, [the last]; hlt
  const addresses = Array.from({ length: places }, (_, index) =>
    Buffer.from(Uint32Array.of(index * 2 ** 26 + 2 ** 20).buffer).toString("hex"),
  );
  const again = "49" + "0f85" + Buffer.from(Int32Array.of(-6 * places - 7).buffer).toString("hex");
  const code = addresses.map((address) => "ff05" + address).join("") + again + "a1" + addresses.at(-1) + "f4";
  const { runFrom, statistics } = loadFlatCode(tier, code, { ramBytes: 3 * 2 ** 30 });
  expect(runFrom(0, rounds)).toBe(rounds);
  expect(statistics().tlbMisses).toBeLessThan(2 * places);
});
