import fc from "fast-check";
import { expect, test } from "vitest";
import { createGuestErrorLog, VirtualClock } from "./index.js";

test("timers fire at their deadlines, in order of deadline and then of creation", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(20)), (deadlines) => {
      const clock = new VirtualClock();
      const fired = [];
      const timers = deadlines.map((_, index) => clock.createTimer(() => fired.push([clock.now(), index])));
      for (let index = timers.length - 1; index >= 0; index--) timers[index].arm(deadlines[index]);
      clock.advance(10);
      const due = deadlines.map((deadline, index) => [deadline, index]).filter(([deadline]) => deadline <= 10);
      expect(fired).toEqual(due.sort((a, b) => a[0] - b[0]));
    }),
    { seed: 1 },
  );
});

test("arming replaces a deadline, and cancelling removes it", () => {
  const clock = new VirtualClock();
  const timer = clock.createTimer(() => expect.unreachable());
  timer.arm(5);
  timer.arm(50);
  clock.advance(49);
  expect([timer.deadlineNs, clock.nextDeadlineNs]).toEqual([50, 50]);
  timer.cancel();
  clock.advance(100);
  expect([timer.deadlineNs, clock.nextDeadlineNs]).toEqual([undefined, Infinity]);
});

test("the guest error log passes the first message of each kind", () => {
  const lines = [];
  const log = createGuestErrorLog((line) => lines.push(line));
  for (const [kind, message] of ["a1", "a2", "b3"]) log.once(kind, message);
  expect(lines).toEqual(["1", "3"]);
});
