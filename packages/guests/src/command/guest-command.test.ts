import fc from "fast-check";
import { expect, test } from "vitest";
import { GuestCommand, type GuestCommandStep } from "../index.js";

const bytes = (text: string) => Buffer.from(text, "latin1");
const sent = (step: GuestCommandStep) => Buffer.concat(step.output).toString("latin1");
const read = (room: number) => bytes(`\x1eVM1 read ${room}\n`);

/** A command whose text the guest has read. */
function running(text?: string) {
  const command = new GuestCommand(text);
  command.start();
  command.receive(Buffer.concat([read(99), read(99)]));
  return command;
}

test("output is exact however the console's bytes are cut, and whatever stands between the frames", () => {
  const payload = fc.oneof(fc.uint8Array(), fc.constant(bytes("\x1eVM1 exit 1\nGUEST-READY\n")));
  const frames = fc.array(fc.tuple(fc.constantFrom("out", "err"), payload, fc.uint8Array()));
  const property = fc.property(frames, fc.integer({ min: 1, max: 40 }), (list, cut) => {
    const wire = Buffer.concat([
      ...list.flatMap(([kind, data, noise]) => [bytes(`\x1eVM1 ${kind} ${data.length}\n`), data, noise]),
      bytes("\x1eVM1 exit 42\n"),
    ]);
    const command = running("true");
    const events = [];
    for (let at = 0; at < wire.length; at += cut) events.push(...command.receive(wire.subarray(at, at + cut)).events);

    for (const kind of ["out", "err"]) {
      const received = events.flatMap((event) => ("bytes" in event && event.kind === `std${kind}` ? event.bytes : []));
      expect(Buffer.concat(received)).toEqual(Buffer.concat(list.filter(([k]) => k === kind).map(([, data]) => data)));
    }
    expect(events.at(-1)).toEqual({ kind: "exit", status: 42 });
  });
  fc.assert(property, { seed: 1 });
});

test("input goes only as the guest asks for it", () => {
  const command = running("cat");
  expect(command.receive(read(3)).events).toEqual([{ kind: "input-wanted" }]);
  expect(sent(command.writeInput(bytes("a\r\nbc")))).toBe("3\na\r\n");
  expect(sent(command.endInput())).toBe("");
  expect(sent(command.receive(read(3)))).toBe("2\nbc");
  expect(sent(command.receive(read(3)))).toBe("0\n");
});

test.each([
  ["UTF-8 with a mark", Buffer.from("\ufeffecho é\r\nls\r\n")],
  ["UTF-16LE", Buffer.from("\ufeffecho é\r\nls\r\n", "utf16le")],
  ["UTF-16BE", Buffer.from("\ufeffecho é\nls\n", "utf16le").swap16()],
  ["bare CR", Buffer.from("echo é\rls\r")],
])("piped commands in %s reach the shell clean", (_, script) => {
  const command = running();
  for (const byte of script) command.writeInput(Uint8Array.of(byte));
  expect(Buffer.concat(command.receive(read(99)).output).toString()).toMatch(/; echo é\nls\n$/);
});

test("a panic, a restart and a stop each fail the command once", () => {
  const reasons = (...steps: GuestCommandStep[]) => steps.flatMap(({ events }) => events);
  const failure = (reason: string) => [{ kind: "failed", reason: expect.stringContaining(reason) }];
  const booting = new GuestCommand("true");
  const panic = bytes("[ 1.0] Kernel panic - not syncing: Out of memory\r\n");
  expect(reasons(booting.receive(panic), booting.guestStopped())).toEqual(failure("Out of memory"));
  expect(reasons(running("reboot -f").receive(bytes("GUEST-READY\r\n")))).toEqual(failure("restarted"));
  expect(reasons(running("halt -f").guestStopped())).toEqual(failure("stopped"));
});

test("a command that Linux could not take is refused", () => {
  expect(() => new GuestCommand("x".repeat(130049))).toThrow("at most 130048 bytes");
  expect(() => new GuestCommand("a\0")).toThrow("no NUL");
});
