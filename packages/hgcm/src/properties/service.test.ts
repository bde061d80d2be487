import fc from "fast-check";
import { expect, test } from "vitest";
import { GuestPropertyService, HgcmStatus as Status } from "../index.js";
import { cString, Rig } from "../testing/rig.js";
import { matchesWildcards } from "../wildcards.js";

function start(initial) {
  const host = new GuestPropertyService(() => 5, initial);
  const rig = new Rig([host]);
  const client = rig.connect("VBoxGuestPropSvc");
  const call = (number, ...parameters) =>
    rig.call(
      client,
      number,
      parameters.map((value) => (typeof value === "string" ? cString(value) : value)),
    );
  return { host, rig, call };
}

const room = (size = 2000) => Buffer.alloc(size, 0xaa);
const texts = (bytes, size) => bytes.toString("utf8", 0, size - 1).split("\0");
const notified = ({ status, values: [, , bytes, size] }) => [status, ...texts(bytes, size)];

test("both sides see what the other sets and deletes", () => {
  const { host, call } = start();
  const changes = [];
  host.onChange(({ name, isDeleted }) => changes.push([name, isDeleted]), "/g*|/x");
  host.set("/host", "wért", "rdonlyguest,transient");
  const { values } = call(1, "/host", room(), 0n, 0);
  expect([texts(values[1], values[3]), values[2]]).toEqual([
    ["wért", "TRANSIENT, RDONLYGUEST"],
    host.get("/host").timestampNs,
  ]);
  expect([call(2, "/guest", "1", "TRANSRESET").status, call(3, "/guest", "2").status]).toEqual([0, 0]);
  expect(host.get("/guest")).toMatchObject({ value: "2", flags: "TRANSIENT, TRANSRESET" });
  call(4, "/guest");
  expect(call(1, "/guest", room(), 0n, 0).status).toBe(Status.VERR_NOT_FOUND);
  expect(changes).toEqual([false, false, true].map((isDeleted) => ["/guest", isDeleted]));
});

test("an enumeration takes several patterns, and tells how much room it needs", () => {
  const { call } = start(["/a", "/b", "/c"].map((name) => ({ name, value: "v", timestampNs: 9n })));
  const { status, values } = call(5, "/a\0?c\0", room(), 0);
  expect([status, texts(values[1], values[2]).join()]).toEqual([0, "/a,v,9,,/c,v,9,,,,,"]);
  const tooSmall = call(5, "/a\0?c\0", room(3), 0);
  expect([tooSmall.status, tooSmall.values[2]]).toEqual([Status.VERR_BUFFER_OVERFLOW, values[2]]);
});

test("read-only properties, bad ones and too many are refused", () => {
  const { host, call } = start([{ name: "/fixed", value: "", flags: "RDONLYHOST RDONLYGUEST" }]);
  expect(() => host.delete("/fixed")).toThrow('"/fixed" is read-only for the host');
  expect(() => host.set("/a", "", "SOMETIMES")).toThrow('no flag "SOMETIMES"');
  expect(() => host.set("/a", "x".repeat(1024))).toThrow("up to 1023 bytes");
  const denied = [call(3, "/fixed", "x"), call(4, "/fixed"), call(3, "/VirtualBox/GuestAdd/PAM/CredsWait", "1")];
  expect(new Set(denied.map(({ status }) => status))).toEqual(new Set([Status.VERR_PERMISSION_DENIED]));
  const bad = ["", "a*", "x".repeat(64), Buffer.from("unended"), Buffer.of(0xff, 0)].map((name) => call(3, name, "x"));
  expect(new Set(bad.map(({ status }) => status))).toEqual(new Set([Status.VERR_INVALID_PARAMETER]));
  for (let count = host.enumerate().length; count < 256; count++) host.set(`/${count}`, "");
  expect([call(3, "/more", "").status, call(3, "/255", "").status]).toEqual([Status.VERR_TOO_MUCH_DATA, 0]);
});

test("a guest waits for a change, and then catches up from its time", () => {
  const { host, rig, call } = start();
  const first = call(6, "/w*", 0n, room(), 0);
  host.set("/other", "");
  rig.pass();
  expect(first.status).toBeUndefined();
  host.set("/w", "1");
  host.delete("/w");
  rig.pass();
  expect(notified(first)).toEqual([0, "/w", "1", "", "0"]);
  expect(notified(call(6, "/w*", first.values[1], room(), 0))).toEqual([0, "/w", "", "", "1"]);
  expect(notified(call(6, "/w*", 1n, room(), 0))).toEqual([Status.VWRN_NOT_FOUND, "/w", "1", "", "0"]);
});

test("a reset, but not the start, deletes what is marked for it", () => {
  const { host, rig } = start(["TRANSRESET", "TRANSIENT"].map((flags) => ({ name: `/${flags}`, value: "", flags })));
  expect(host.enumerate("/T*")).toHaveLength(2);
  rig.reset();
  expect(host.enumerate("/T*").map(({ name }) => name)).toEqual(["/TRANSIENT"]);
});

test("properties and waits survive a resume, under those that the new machine is given", async () => {
  const { host, rig, call } = start();
  for (const name of ["/kept", "/replaced"]) host.set(name, "old");
  const wait = call(6, "", 0n, room(), 0);
  const next = new GuestPropertyService(() => 0, [{ name: "/replaced", value: "new" }]);
  const resumed = await rig.resume([next]);
  expect([next.get("/kept"), next.get("/replaced").value]).toEqual([host.get("/kept"), "new"]);
  next.set("/later", "x");
  resumed.pass();
  expect(notified(wait)).toEqual([0, "/later", "x", "", "0"]);
  expect(wait.values[1]).toBeGreaterThan(host.get("/replaced").timestampNs);
});

test("wildcards match as the same regular expression does", () => {
  const text = (characters) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 8 });
  fc.assert(
    fc.property(text("a😀**?"), text("ab😀"), (pattern, name) => {
      const expression = new RegExp(`^${pattern.replaceAll("?", ".").replaceAll("*", ".*")}$`, "u");
      expect(matchesWildcards(pattern, name)).toBe(expression.test(name));
    }),
    { seed: 1, numRuns: 2000 },
  );
});
