import * as fs from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { HgcmStatus as Status, SharedFolderService } from "../index.js";
import { openHostFolder } from "../node/index.js";
import { Mount, NO_HANDLE, Open } from "../testing/mount.js";
import { nameFromBytes, nameToBytes } from "./names.js";

const BOTH = Open.READ | Open.WRITE;
const openDescriptors = () => fs.readdirSync("/dev/fd").length;

function serve(hostPath, settings = {}, options = {}) {
  const service = new SharedFolderService({ openFolder: openHostFolder, ...options });
  if (hostPath) service.add({ name: "Share", hostPath, ...settings });
  onTestFinished(() => service.close());
  return service;
}

function start(settings, options) {
  const folder = temporaryDirectory();
  fs.mkdirSync(join(folder, "dir"));
  fs.writeFileSync(join(folder, "dir/file"), "contents");
  const service = serve(folder, settings, options);
  return { folder, service, mount: new Mount(service), text: (path) => fs.readFileSync(join(folder, path), "utf8") };
}

test.each([
  ["dir/file", Open.LOOKUP, { result: 3, size: 8, handle: NO_HANDLE }],
  ["dir/absent", Open.LOOKUP, { result: 2 }],
  ["absent/file", BOTH, { result: 1, handle: NO_HANDLE }],
  ["dir/file/below", Open.LOOKUP, { result: 1 }],
  ["dir/absent", Open.EXISTING | BOTH, { result: 2, handle: NO_HANDLE }],
  ["dir/file", Open.EXCLUSIVE | BOTH, { result: 3, handle: NO_HANDLE }],
  ["dir/file", Open.EMPTY | BOTH, { result: 5, size: 0, handle: 1n }],
  ["dir", Open.EMPTY | BOTH, { result: 3, handle: NO_HANDLE }],
  ["/dir/../dir//./new", BOTH, { result: 4, handle: 1n }],
  ["new", Open.DIRECTORY, { result: 4, handle: 1n }],
  ["dir/file", Open.DIRECTORY, { status: Status.VERR_NOT_A_DIRECTORY }],
  ["dir/../..", Open.LOOKUP, { status: Status.VERR_INVALID_NAME }],
  ["dir\0/file", Open.LOOKUP, { status: Status.VERR_INVALID_NAME }],
  ["x".repeat(256), BOTH, { status: Status.VERR_FILENAME_TOO_LONG }],
])("opening %j with the flags %i gives %o", (path, flags, outcome) => {
  expect(start().mount.create(path, flags)).toMatchObject({ status: 0, ...outcome });
});

test("a handle allows only what it was opened for, past 4 GiB too", () => {
  const { mount, folder } = start();
  const [reader, writer] = [mount.open("dir/file"), mount.open("dir/file", Open.WRITE)];
  expect([mount.write(reader, "x"), mount.read(writer)]).toEqual([
    Status.VERR_ACCESS_DENIED,
    Status.VERR_ACCESS_DENIED,
  ]);
  expect([mount.write(writer, "far", 2n ** 32n + 1n), mount.read(reader, 2n ** 32n)]).toEqual([0, "\0far"]);
  expect(mount.read(reader, 2n ** 63n)).toBe(Status.VERR_INVALID_PARAMETER);
  mount.set(writer, { flags: 5, size: 3n });
  expect(fs.statSync(join(folder, "dir/file")).size).toBe(3);
  mount.call(4, mount.root, reader);
  expect(mount.read(reader)).toBe(Status.VERR_INVALID_HANDLE);
});

test.each([0, Open.READ])("permissions and times change, but no file becomes set-user-ID (access %i)", (access) => {
  const { mount, folder } = start();
  const handle = mount.open("dir/file", access);
  for (const mtimeNs of [1_600_000_000_123_456_000n, -86_400_000_000_000n]) {
    expect(mount.set(handle, { mode: 0o106750, mtimeNs })).toBe(0);
    expect(fs.statSync(join(folder, "dir/file"), { bigint: true })).toMatchObject({ mode: 0o100750n, mtimeNs });
  }
  expect(mount.create("new", BOTH, 0o104700).mode).toBe(0o100700);
});

test("reads in a row give the file's bytes, and other reads see each write", () => {
  const { mount, folder } = start();
  const contents = Array.from({ length: 30_000 }, (_, index) => index).join();
  fs.writeFileSync(join(folder, "long"), contents);
  const [reader, writer] = [mount.open("long"), mount.open("long", BOTH)];
  let seen = "";
  for (let piece; (piece = mount.read(reader, BigInt(seen.length)));) seen += piece;
  expect(seen).toBe(contents);
  for (const offset of [0n, 100n]) mount.read(reader, offset);
  mount.write(writer, "new", 200n);
  expect(mount.read(reader, 200n)).toBe(`new${contents.slice(203, 300)}`);
  fs.writeFileSync(join(folder, "long"), "x".repeat(300));
  expect(mount.read(reader, 200n)).toBe("x".repeat(100));
});

test("listings go on in pieces, side by side and after a resume", async () => {
  const { mount, folder } = start();
  for (const name of ["a", "b", "c"]) fs.writeFileSync(join(folder, name), "");
  const [first, second] = [mount.open("/"), mount.open("")];
  expect(mount.list(first, { room: 100 })).toBe(Status.VERR_BUFFER_OVERFLOW);
  expect(mount.list(first, { room: 400 })).toEqual([".", "..", "a"]);
  expect(mount.list(second, { pattern: "/d*" })).toEqual(["dir"]);
  expect(mount.list(first, { flags: 1 })).toEqual(["b"]);
  await mount.resume(serve(folder));
  expect([mount.list(first), mount.list(first)]).toEqual([["c", "dir"], Status.VERR_NO_MORE_FILES]);
});

test("a client may use UTF-16 and backslashes, but no slash inside a name", () => {
  const { service, text } = start();
  const mount = new Mount(service, "SHARE", "utf16le");
  mount.write(mount.open("\\dir\\é😀", BOTH), "new");
  expect([text("dir/é😀"), mount.list(mount.open("dir"))]).toEqual(["new", [".", "..", "file", "é😀"]]);
  expect(mount.create("dir/../../x", BOTH).status).toBe(Status.VERR_INVALID_NAME);
});

test("every sequence of bytes is a name of its own", () => {
  const piece = fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.string({ unit: "binary", maxLength: 2 }));
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const bytes = Buffer.concat(pieces.map((part) => Buffer.from(part)));
      expect(Buffer.from(nameToBytes(JSON.parse(JSON.stringify(nameFromBytes(bytes)))))).toEqual(bytes);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("a read-only share refuses every change", () => {
  const { mount, folder, text } = start({ readOnly: true });
  const handle = mount.open("dir/file");
  const statuses = [
    ...[Open.WRITE, Open.EMPTY | Open.READ].map((flags) => mount.create("dir/file", flags).status),
    ...[Open.READ, Open.DIRECTORY].map((flags) => mount.create("new", flags).status),
    ...[handle, mount.open("dir")].map((opened) => mount.set(opened, { mode: 0o777 })),
    ...[mount.write(handle, "x"), mount.set(handle, { flags: 5 })],
    ...[mount.remove("dir/file"), mount.rename("dir", "other"), mount.link("link", "dir")],
  ];
  expect(new Set(statuses)).toEqual(new Set([Status.VERR_WRITE_PROTECT]));
  expect([fs.readdirSync(folder), text("dir/file"), mount.read(handle)]).toEqual([["dir"], "contents", "contents"]);
});

test("the share itself stays, a rename replaces only if asked to, and links can be forbidden", () => {
  const { mount } = start({}, { mayMakeLinks: () => false });
  expect([mount.remove("/", 2), mount.rename("dir/..", "x")]).toEqual([
    Status.VERR_ACCESS_DENIED,
    Status.VERR_ACCESS_DENIED,
  ]);
  mount.open("other", BOTH);
  expect([mount.rename("other", "dir/file", 1), mount.remove("dir", 2)]).toEqual([
    Status.VERR_ALREADY_EXISTS,
    Status.VERR_DIR_NOT_EMPTY,
  ]);
  expect(mount.link("link", "dir")).toBe(Status.VERR_WRITE_PROTECT);
});

describe("after a resume", () => {
  test("an open file has followed renames, and a removed one is not mistaken for its successor", async () => {
    const { mount, folder, text } = start();
    const [moved, removed, replaced] = ["dir/file", "removed", "replaced"].map((path) => mount.open(path, BOTH));
    mount.rename("dir", "moved");
    mount.remove("removed");
    for (const path of ["removed", "other"]) mount.open(path, BOTH);
    mount.rename("other", "replaced");
    await mount.resume(serve(folder));
    expect([mount.write(moved, "CON"), text("moved/file")]).toEqual([0, "CONtents"]);
    expect([mount.write(removed, "x"), mount.write(replaced, "x")]).toEqual([
      Status.VERR_FILE_NOT_FOUND,
      Status.VERR_FILE_NOT_FOUND,
    ]);
  });

  test("the guest gets only what the host shares now", async () => {
    const { mount, folder } = start();
    const handle = mount.open("dir/file", BOTH);
    expect(JSON.stringify(mount.rig.device.state)).not.toContain(folder);
    const service = serve();
    await mount.resume(service);
    expect([mount.read(handle), mount.create("dir", Open.LOOKUP).status]).toEqual([
      Status.VERR_FILE_NOT_FOUND,
      Status.VERR_FILE_NOT_FOUND,
    ]);
    service.add({ name: "share", hostPath: folder, readOnly: true });
    expect([mount.read(handle), mount.write(handle, "x")]).toEqual(["contents", Status.VERR_WRITE_PROTECT]);
  });

  test.each(['".."', '"a/b"'])("a saved path with %s is refused", async (name) => {
    const { mount, folder } = start();
    mount.open("dir/file");
    const tamper = (state) => ((state.clients[0].json = state.clients[0].json.replace('"dir"', name)), state);
    await expect(mount.resume(serve(folder), { tamper })).rejects.toThrow(/refuses its saved state/);
  });
});

test("the guest can list the shares and wait for a change of them", () => {
  const { mount, service, folder } = start();
  const wait = mount.call(22, mount.call(22, ~0).values[0]);
  service.add({ name: "auto", hostPath: folder, autoMount: true, autoMountPoint: "/a" });
  mount.rig.pass();
  expect([wait.status, mount.call(1, 0, 0, Buffer.alloc(0)).values[1]]).toEqual([0, 2]);
  const root = mount.call(1, 2, 4, Buffer.alloc(32)).values[2].readUInt32LE(4);
  const [, name, point, flags] = mount.call(21, root, Buffer.alloc(14), Buffer.alloc(10), 0n, 0).values;
  expect([name.toString("utf16le", 4), point.toString("utf16le", 4), flags]).toEqual(["auto\0", "/a\0", 19n]);
});

test("the host's mistakes are named", () => {
  const { service, folder } = start();
  expect(() => service.add({ name: "SHARE", hostPath: folder })).toThrow('Two shared folders are named "SHARE"');
  expect(() => service.add({ name: "a/b", hostPath: folder })).toThrow('unlike "a/b"');
  expect(() => service.add({ name: "a", hostPath: join(folder, "absent") })).toThrow("it does not exist");
  expect(() => service.add({ name: "a", hostPath: join(folder, "dir/file") })).toThrow("it is not a folder");
  expect(() => service.remove("a")).toThrow('no shared folder named "a"');
});

test("random calls change nothing outside, fault nothing, and leave no file open", () => {
  const outside = temporaryDirectory();
  const folder = join(outside, "share");
  fs.mkdirSync(folder);
  fs.writeFileSync(join(outside, "secret"), "secret");
  const facts = () => [outside, join(outside, "secret")].map((path) => fs.statSync(path, { bigint: true }).ctimeNs);
  const [before, descriptors] = [facts(), openDescriptors()];
  const service = serve(folder);
  const mount = new Mount(service);
  const path = fc
    .array(fc.constantFrom("a", "a", "b", "..", "secret", ""), { maxLength: 3 })
    .map((names) => names.join("/"));
  const handle = fc
    .nat(5)
    .map(
      (age) => () =>
        BigInt(Math.max(0, mount.rig.device.state.services.map(({ json }) => JSON.parse(json))[0].lastHandle - age)),
    );
  const junk = fc.array(fc.oneof(fc.nat(2), fc.bigInt(0n, 9n), path, fc.uint8Array().map(Buffer.from)), {
    maxLength: 8,
  });
  const step = fc.oneof(
    fc.tuple(fc.constant("create"), path, fc.constantFrom(Open.DIRECTORY, BOTH, Open.EMPTY | BOTH, Open.EXISTING)),
    fc.tuple(fc.constant("link"), path, fc.constantFrom("..", "../secret", outside, join(outside, "new"))),
    fc.tuple(fc.constant("rename"), path, path),
    fc.tuple(fc.constant("remove"), path, fc.constantFrom(1, 2)),
    fc.tuple(fc.constantFrom("read", "list"), handle),
    fc.tuple(fc.constant("write"), handle, fc.constant("x")),
    fc.tuple(fc.constant("set"), handle, fc.constant({ mode: 0o777, mtimeNs: 5000n })),
    fc
      .tuple(
        fc.nat(24).filter((number) => number !== 13),
        junk,
      )
      .map(([number, rest]) => ["call", number, 0, ...rest]),
  );
  for (const [method, ...parameters] of fc.sample(step, { seed: 1, numRuns: 2500 })) {
    const outcome = mount[method](...parameters.map((value) => (typeof value === "function" ? value() : value)));
    if (method === "read") expect(outcome).not.toBe("secret");
    if (method === "list" && Array.isArray(outcome)) expect(outcome).not.toContain("share");
  }
  mount.rig.device.close();
  expect([facts(), mount.rig.reports, openDescriptors()]).toEqual([before, [], descriptors]);
});
