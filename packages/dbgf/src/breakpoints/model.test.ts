import fc from "fast-check";
import { expect, test } from "vitest";
import { ACCESS, BreakpointManager } from "../index.js";
import { code, ScriptedTarget } from "../test-support.js";

const CAPACITY = 12;
const address = fc
  .tuple(fc.constantFrom(0n, 0x1_0000n, 0xffff_ffff_8100_0000n), fc.constantFrom(0n, 1n, 0xffen, 0x1000n))
  .map(([base, offset]) => base + offset);
const low = fc.constantFrom(0n, 1n, 0xffen, 0x1000n);
const mask = fc.constantFrom(ACCESS.ANY, ACCESS.READ, ACCESS.WRITE, ACCESS.READ_BYTE | ACCESS.WRITE_DWORD);
const location = fc.oneof(
  { weight: 3, arbitrary: address.map(code) },
  fc.record({ kind: fc.constant("data"), address, size: fc.constantFrom(1, 4, 0x1001, 0x2_0000), access: mask }),
  fc.record({ kind: fc.constantFrom("port", "mmio"), address: low, size: fc.constantFrom(1, 8, 0x2000), access: mask }),
  fc.record({ kind: fc.constant("register"), condition: fc.constant("execute"), address, size: fc.constant(1) }),
  fc.record({
    kind: fc.constant("register"),
    condition: fc.constantFrom("write", "read-write", "io"),
    address: low,
    size: fc.constantFrom(1, 2, 4, 8),
  }),
);
const options = fc.record({
  answer: fc.constantFrom("continue", "halt", undefined),
  when: fc.constantFrom("before", "after", "both"),
  triggerAt: fc.constantFrom(0, 1, 2, 4, Infinity),
  lasts: fc.constantFrom(0, 2, Infinity),
  enabled: fc.constantFrom(true, true, false),
});
const access = fc.record({
  space: fc.constantFrom("linear", "port", "mmio"),
  address: fc.oneof(low, address),
  size: fc.constantFrom(1, 2, 4, 8, 16),
  direction: fc.constantFrom("r", "w", "rw"),
});
const operation = fc.oneof(
  { weight: 2, arbitrary: fc.record({ op: fc.constant("set"), location, options }) },
  { weight: 2, arbitrary: fc.record({ op: fc.constantFrom("clear", "enable", "disable", "get"), pick: fc.nat() }) },
  { weight: 3, arbitrary: fc.record({ op: fc.constant("execute"), address }) },
  { weight: 3, arbitrary: fc.record({ op: fc.constant("access"), access }) },
);

function isHitBy(
  { kind, condition, address: start, size, access: bits },
  { space, address: at, size: width, direction },
) {
  if (kind === "execution" || condition === "execute") return false;
  const watched = { data: "linear", register: condition === "io" ? "port" : "linear" }[kind] ?? kind;
  bits ??= condition === "write" ? ACCESS.WRITE : ACCESS.ANY;
  const name = { 1: "BYTE", 2: "WORD", 4: "DWORD", 8: "QWORD" }[width] ?? "OTHER";
  const matches = [...direction].some((letter) => bits & ACCESS[`${letter === "r" ? "READ" : "WRITE"}_${name}`]);
  return watched === space && matches && at < start + BigInt(size) && start < at + BigInt(width);
}

/** A plain list, searched from end to end. */
function hitModel(model, isHit) {
  const calls = [];
  let halts = false;
  for (const entry of model.filter((each) => each.live && each.enabled && isHit(each.location))) {
    if (++entry.hits < entry.triggerAt) continue;
    if (entry.hits >= entry.disableAt) entry.enabled = false;
    halts ||= entry.answer !== "continue";
    const phases = entry.when === "both" ? ["before", "after"] : [entry.when];
    if (entry.answer) calls.push(...phases.map((phase) => `${entry.id} ${phase} ${entry.hits}`));
  }
  return { halts, calls: calls.sort() };
}

function play(operations) {
  const target = new ScriptedTarget();
  const manager = new BreakpointManager(target, { capacity: CAPACITY });
  const calls = [];
  const owner = manager.createOwner(({ breakpoint: { userArgument, hits }, phase }) => {
    calls.push(`${userArgument.id} ${phase} ${hits}`);
    return userArgument.answer;
  });
  const model = [];
  const live = () => model.filter((entry) => entry.live);
  const seen = (halts) => ({ halts, calls: calls.splice(0).sort() });
  const facts = ({ handle, location, when, triggerAt, disableAt, enabled, hits }) =>
    [handle, { ...location }, when, triggerAt, disableAt, enabled, hits] as const;

  for (const step of operations) {
    if (step.op === "set") {
      const { lasts, ...rest } = step.options;
      const entry = { ...rest, id: model.length, disableAt: rest.triggerAt + lasts, location: step.location, hits: 0 };
      const set = () => manager.set(step.location, { ...entry, ...(entry.answer && { owner, userArgument: entry }) });
      const registers = live().filter(({ location }) => location.kind === "register").length;
      if (live().length === CAPACITY || (step.location.kind === "register" && registers === 4)) {
        expect(set).toThrow(expect.objectContaining({ code: "DBGF_TABLE_FULL" }));
      } else model.push(Object.assign(entry, { handle: set(), live: true }));
    } else if (step.op === "execute") {
      const isHit = (at) => (at.kind === "execution" || at.condition === "execute") && at.address === step.address;
      expect(seen(target.execute(step.address))).toEqual(hitModel(model, isHit));
    } else if (step.op === "access") {
      const { direction } = step.access;
      const halts = target.access({ ...step.access, reads: direction !== "w", writes: direction !== "r" });
      expect(seen(halts)).toEqual(hitModel(model, (at) => isHitBy(at, step.access)));
    } else if (model.length > 0) {
      const entry = model[step.pick % model.length];
      const act = () => manager[step.op](entry.handle);
      if (!entry.live) expect(act).toThrow(expect.objectContaining({ code: "DBGF_BAD_HANDLE" }));
      else if (step.op === "get") expect(facts(act())).toEqual(facts(entry));
      else {
        act();
        Object.assign(entry, { live: step.op !== "clear", enabled: step.op === "enable" });
      }
    }
  }
  const sorted = (list) => list.map(facts).sort(([a], [b]) => a - b);
  expect(sorted([...manager.enumerate()])).toEqual(sorted(live()));
  for (const { handle } of live()) manager.clear(handle);
  manager.destroyOwner(owner);
  expect([manager.size, target.spaces]).toEqual([0, { ports: false, mmio: false }]);
}

test("the manager does what a plain list does, through random operations", () => {
  fc.assert(fc.property(fc.array(operation, { minLength: 30, maxLength: 150 }), play), { seed: 5, numRuns: 200 });
});

test.each([
  ["next to each other", (index: bigint) => 0xffff_ffff_8100_0000n + 3n * index],
  ["sharing their low 16 bits", (index: bigint) => (index << 16n) | 0x1234n],
  ["sharing their low 46 bits", (index: bigint) => (index << 46n) | 0x1234n],
])("150,000 addresses %s are found, also after two thirds are cleared", (_, addressOf) => {
  const target = new ScriptedTarget();
  const manager = new BreakpointManager(target);
  const count = 150_000;
  const handles = Array.from({ length: count }, (_, index) => manager.set(code(addressOf(BigInt(index)))));
  const stays = (index: number) => index % 3 === 1;
  for (let step = 0; step < count; step++) {
    const index = (step * 7919) % count;
    if (!stays(index)) manager.clear(handles[index]);
  }
  const pageOf = (index: number) => addressOf(BigInt(index)) & ~0xfffn;
  const pages = new Set(handles.flatMap((_, index) => (stays(index) ? [pageOf(index).toString()] : [])));
  const isWrong = (_, index: number) =>
    (target.listener!.silentHits(addressOf(BigInt(index))) === 0) !== stays(index) ||
    target.listener!.hasBreakpoints(pageOf(index)) !== pages.has(pageOf(index).toString());
  expect([handles.findIndex(isWrong), manager.size]).toEqual([-1, count / 3]);
});
