import { createHash } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { TeleportSource, type SourceEvent } from "./source.js";
import { TeleportTarget, type TargetEvent } from "./target.js";
import { passwordLine, type Step } from "./wire.js";

const sha512Hex = (text: string) => createHash("sha512").update(text).digest("hex");
const secret = passwordLine("secret", sha512Hex);
const bytesOf = (text: string) => Buffer.from(text, "latin1");
const textOf = (step: Step<unknown>) => Buffer.concat(step.output).toString("latin1");
const MAGIC = "\x05\x12\x47\x19";

interface Scenario {
  password?: string;
  /** The connection dies once so many bytes have arrived, both ways together. */
  cutAfter?: number;
  /** The source gives up at that point, over a connection that still works. */
  cancelAfter?: number;
  refuseAt?: TargetEvent["kind"];
}

/** Joins the two sides by a connection that carries a byte at a time. */
function teleport({ password = secret, cutAfter = Infinity, cancelAfter = Infinity, refuseAt }: Scenario = {}) {
  const source = new TeleportSource(password);
  const target = new TeleportTarget(secret);
  const inFlight: { toTarget: boolean; byte: number }[] = [];
  const result = {
    sourceSent: "",
    targetSent: "",
    state: "",
    source: [] as SourceEvent[],
    target: [] as TargetEvent[],
  };

  function fromSource(step: Step<SourceEvent>) {
    result.sourceSent += textOf(step);
    for (const byte of Buffer.concat(step.output)) inFlight.push({ toTarget: true, byte });
    for (const event of step.events) {
      result.source.push(event);
      if (event.kind === "sendState") [source.sendState(bytesOf("state")), source.endState()].forEach(fromSource);
      if (event.kind === "stateLoaded") fromSource(source.handOver(false));
    }
  }
  function fromTarget(step: Step<TargetEvent>) {
    result.targetSent += textOf(step);
    for (const byte of Buffer.concat(step.output)) inFlight.push({ toTarget: false, byte });
    for (const event of step.events) {
      result.target.push(event);
      if (event.kind === "state") result.state += Buffer.from(event.bytes).toString();
      if (event.kind === refuseAt) fromTarget(target.abort("No room.\nSorry."));
      else if (event.kind === "stateEnds" || event.kind === "lockMedia") fromTarget(target.confirm());
    }
  }

  fromTarget(target.greet());
  for (let arrived = 0; arrived < Math.min(inFlight.length, cutAfter); arrived++) {
    if (arrived === cancelAfter) fromSource(source.abort("Cancelled."));
    const { toTarget, byte } = inFlight[arrived];
    if (toTarget) fromTarget(target.receive(Uint8Array.of(byte)));
    else fromSource(source.receive(Uint8Array.of(byte)));
  }
  result.source.push(...source.abort("Closed.").events);
  result.target.push(...target.abort("Closed.").events);
  return { ...result, sourceEnd: result.source.at(-1)!, targetEnd: result.target.at(-1)! };
}

test("the bytes on the wire are VirtualBox's", () => {
  expect(teleport()).toMatchObject({
    sourceSent: `#SHA-512#${sha512Hex("secret")}\nload\n${MAGIC}\x05\0\0\0state${MAGIC}\0\0\0\0lock-media\nhand-over-resume\n`,
    targetSent: `VirtualBox-Teleporter-1.0\n${"ACK\n".repeat(5)}`,
    state: "state",
    sourceEnd: { kind: "handedOver" },
    targetEnd: { kind: "handedOver", paused: false },
  });
});

test.each(["cutAfter", "cancelAfter"])("with %s at any byte, the guest never runs in both places", (trouble) => {
  const { sourceSent, targetSent } = teleport();
  const total = sourceSent.length + targetSent.length;
  const handOverSent = total - "hand-over-resume\nACK\n".length;
  for (let at = 0; at < total; at++) {
    const { sourceEnd, targetEnd } = teleport({ [trouble]: at });
    expect(sourceEnd.kind).toBe(at < handOverSent ? "failed" : "inDoubt");
    if (sourceEnd.kind === "failed") expect(targetEnd.kind).not.toBe("handedOver");
  }
});

test.each(["", passwordLine("Secret", sha512Hex), `${secret}0`])("the password line %j is turned away", (password) => {
  expect(teleport({ password })).toMatchObject({
    targetSent: "VirtualBox-Teleporter-1.0\nNACK=-89\n",
    source: [{ kind: "failed", reason: "The target refused the password." }],
    target: [{ kind: "turnedAway" }],
  });
});

test.each(["stateBegins", "state", "stateEnds", "lockMedia"] as const)(
  "a refusal at %s reaches the source",
  (refuseAt) => {
    expect(teleport({ refuseAt }).sourceEnd).toEqual({ kind: "failed", reason: "The target refused: No room. Sorry." });
  },
);

test("a source stops sending at the target's first byte, and splits what one frame cannot hold", () => {
  const source = new TeleportSource("");
  for (const line of ["VirtualBox-Teleporter-1.0\n", "ACK\n", "ACK\n"]) source.receive(bytesOf(line));
  expect(source.sendState(new Uint8Array(2 ** 24)).output.map((part) => part.length)).toEqual([8, 0xfffff8, 8, 8]);
  source.receive(bytesOf("A"));
  expect(textOf(source.sendState(bytesOf("more"))) + textOf(source.endState())).toBe("");
  expect(source.receive(bytesOf("CK\n")).events).toMatchObject([{ kind: "failed" }]);
});

test.each([
  ["hand-over-resume\n", /NACK=-22;/],
  [`load\n${MAGIC}\0\0\0\0lock-media\n`, /NACK=-22;/],
  ["dance\n", /NACK=-12;/],
  ["x".repeat(5000), /NACK=-12;/],
  ["load\nnonsense", /NACK=-1;.*magic/],
  [`load\n${MAGIC}\0\0\0\x01`, /NACK=-1;.*limit/],
  [`load\n${MAGIC}\xff\xff\xff\xff`, /^ACK\nACK\n$/],
  ["cancel\n", /^ACK\n$/],
])("a target fails on bad input %#", (input, reply) => {
  const step = new TeleportTarget("").receive(bytesOf(`\n${input}`));
  expect(textOf(step)).toMatch(reply);
  expect(step.events.at(-1)?.kind).toBe("failed");
});

test("no input hands a guest over before its state is confirmed, or makes a side throw", () => {
  const words = ["\n", "ACK\n", "NACK=-1\n", "load\n", "lock-media\n", "hand-over-paused\n", MAGIC, "\0\0\0\0"];
  const input = fc.array(
    fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...words) }, { weight: 1, arbitrary: fc.string() }),
  );
  const property = fc.property(input, (parts) => {
    const [source, target] = [new TeleportSource(""), new TeleportTarget("")];
    source.receive(bytesOf("VirtualBox-Teleporter-1.0\n"));
    target.receive(bytesOf("\n"));
    const events = parts.flatMap((part) => [
      ...source.receive(bytesOf(part)).events,
      ...target.receive(bytesOf(part)).events,
    ]);
    expect(events.map(({ kind }) => kind)).not.toContain("handedOver");
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
