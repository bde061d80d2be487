import fc from "fast-check";
import { expect, test } from "vitest";
import { managerWith, refusal } from "../../test/support.js";
import { defineUnit, openSavedState, type Fields, type StateOf, type UnitDefinition } from "../index.js";

const save = <F extends Fields>(definition: UnitDefinition<F>, state: StateOf<F>) =>
  managerWith(definition.bind({ get: () => state, set: () => undefined })).saveToBytes();

async function load<F extends Fields>(definition: UnitDefinition<F>, bytes: Uint8Array) {
  let loaded: StateOf<F> | undefined;
  await managerWith(definition.bind({ get: () => loaded!, set: (state) => (loaded = state) })).load(bytes);
  return loaded!;
}

const unitOf = <const F extends Fields>(fields: F, version = 1) => defineUnit({ name: "device", version, fields });

const everything = unitOf({
  enabled: "bool",
  level: { type: "s16", min: -5, max: 5 },
  deadline: "s53",
  rate: "f64",
  counter: "u64",
  mode: { type: "enum", values: ["idle", 0, 16] },
  label: { type: "string", maxLength: 8 },
  fifo: { type: "bytes", maxLength: 4 },
  palette: { type: "array", of: "u16", length: 2 },
  queues: { type: "list", maxLength: 2, of: { type: "struct", fields: { head: { type: "optional", of: "u8" } } } },
});

const state: StateOf<typeof everything> = {
  enabled: true,
  level: -5,
  deadline: -Number.MAX_SAFE_INTEGER,
  rate: Infinity,
  counter: 2n ** 64n - 1n,
  mode: 0,
  label: "\ufeffgrü",
  fifo: Uint8Array.of(1, 2),
  palette: Uint16Array.of(9, 0x1234, 2).subarray(1),
  queues: [{ head: 0 }, { head: undefined }],
};

test("every type reads back, and its encoding is fixed", async () => {
  const bytes = await save(everything, state);
  expect(await load(everything, bytes)).toEqual(state);
  const stored = (await (await openSavedState(bytes)).seek("device"))!;
  expect(Buffer.from(stored.peek(Infinity)).toString("hex")).toBe(
    "01 fbff 010000000000e0ff 000000000000f07f ffffffffffffffff 0100000030 07000000efbbbf6772c3bc 020000000102 34120200 02000000010000".replaceAll(
      " ",
      "",
    ),
  );
});

test.each<Partial<Record<keyof typeof state, unknown>>>([
  { enabled: 1 },
  { level: 6 },
  { deadline: 0.5 },
  { counter: 1 },
  { mode: "busy" },
  { label: "üüüüü" },
  { fifo: new Uint8Array(5) },
  { palette: new Uint8Array(2) },
  { queues: [{ head: 256 }] },
])("a save refuses what a load would: %o", async (change) => {
  const error = await refusal(save(everything, { ...state, ...change } as typeof state));
  expect(error.message).toContain(`Field ${Object.keys(change)[0]}`);
});

test("a load checks ranges, lengths and the whole", async () => {
  const bytes = await save(unitOf({ count: "u32" }), { count: 0xffffffff });
  await expect(load(unitOf({ count: { type: "u32", max: 9 } }), bytes)).rejects.toThrow(
    /count is 4294967295, outside 0 to 9/,
  );
  await expect(load(unitOf({ fifo: { type: "bytes", maxLength: 9 } }), bytes)).rejects.toThrow(
    /fifo has length 4294967295/,
  );
  const checked = defineUnit({
    name: "device",
    version: 1,
    fields: { count: "u32" },
    check: ({ count }) => (count % 2 ? "Odd" : undefined),
  });
  await expect(load(checked, bytes)).rejects.toThrow(/^Odd \(unit "device"/);
});

test("fields come and go between versions", async () => {
  const bytes = await save(unitOf({ old: "u8", kept: "u16" }), { old: 1, kept: 2 });
  const current = unitOf(
    {
      old: { type: "u8", removedIn: 2 },
      added: { type: "bytes", length: 1, since: 2, whenAbsent: Uint8Array.of(7) },
      kept: "u16",
    },
    2,
  );
  (await load(current, bytes)).added[0] = 0;
  const upgraded = await load(current, bytes);
  expect(upgraded).toEqual({ added: Uint8Array.of(7), kept: 2 });
  expect(await load(current, await save(current, upgraded))).toEqual(upgraded);
  expect(() => unitOf({ added: { type: "u8", since: 2 } }, 2)).toThrow(/whenAbsent/);
  expect(() => unitOf({ added: { type: "u8", since: 2, whenAbsent: 0 } })).toThrow(/after the unit's own/);
});

test("whatever a changed unit loads as is within its limits", async () => {
  const stored = (await (await openSavedState(await save(everything, state))).seek("device"))!.peek(Infinity);
  const property = fc.asyncProperty(fc.nat(stored.length - 1), fc.nat(255), async (at, byte) => {
    const bytes = await managerWith({
      name: "device",
      version: 1,
      save: (writer) => writer.bytes(stored.with(at, byte)),
    }).saveToBytes();
    await load(everything, bytes).then(
      ({ level, fifo, queues }) => expect(Math.abs(level) <= 5 && fifo.length <= 4 && queues.length <= 2).toBe(true),
      (error: { code: string }) =>
        expect(["SSM_BAD_VALUE", "SSM_READ_PAST_END", "SSM_UNREAD_DATA"]).toContain(error.code),
    );
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});
