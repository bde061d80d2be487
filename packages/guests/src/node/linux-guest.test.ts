import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { hasTools, temporaryDirectory } from "../../../../test/support/index.js";
import { buildOnce } from "./cache.js";
import { readDebianPackage } from "./debian-package.js";
import { prepareLinuxGuest } from "./index.js";

afterEach(() => {
  vi.unstubAllEnvs();
});

describe("the cache", () => {
  const files = { a: Uint8Array.of(1), b: Uint8Array.of(2) };
  const ignore = () => {};

  test("builds once for two callers, and again when a file has gone", async () => {
    const directory = join(temporaryDirectory(), "guest");
    let secondIsWaiting = ignore;
    const waiting = new Promise<void>((resolve) => (secondIsWaiting = resolve));
    const build = vi.fn(() => waiting.then(() => files));
    await Promise.all([1, 2].map(() => buildOnce(directory, ["a", "b"], build, secondIsWaiting)));
    expect(build).toHaveBeenCalledTimes(1);

    rmSync(join(directory, "b"));
    await buildOnce(directory, ["a", "b"], build, ignore);
    expect(readdirSync(directory)).toEqual(["a", "b"]);
  });

  test("keeps nothing of a failed or killed build", async () => {
    const parent = temporaryDirectory();
    mkdirSync(join(parent, "guest.partial-killed"));
    const failing = buildOnce(join(parent, "guest"), ["a"], () => Promise.reject(new Error("no network")), ignore);
    await expect(failing).rejects.toThrow("no network");
    expect(readdirSync(parent)).toEqual([]);
  });
});

describe("prepareLinuxGuest names the cause when", () => {
  const failure = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });

  test("there is no apt", async () => {
    vi.stubEnv("PATH", temporaryDirectory());
    const guest = prepareLinuxGuest({ cacheDirectory: temporaryDirectory() });
    await expect(guest).rejects.toMatchObject(failure("GUEST_NO_APT", "apt-get"));
  });

  test("the cache folder is a file", async () => {
    const guest = prepareLinuxGuest({ cacheDirectory: import.meta.filename });
    await expect(guest).rejects.toMatchObject(failure("GUEST_CACHE_UNUSABLE", "VM_CACHE_DIRECTORY"));
  });

  const hasApt = hasTools({
    "apt-get": "apt",
    "/usr/share/keyrings/debian-archive-keyring.gpg": "debian-archive-keyring",
  });

  test.skipIf(!hasApt)("apt knows no Debian mirror", async () => {
    const etc = temporaryDirectory();
    writeFileSync(join(etc, "sources.list"), `deb ${pathToFileURL(etc)}/ubuntu noble main\n`);
    writeFileSync(join(etc, "apt.conf"), `Dir::Etc "${etc}";\n`);
    vi.stubEnv("APT_CONFIG", join(etc, "apt.conf"));
    const guest = prepareLinuxGuest({ cacheDirectory: temporaryDirectory(), mirror: "" });
    await expect(guest).rejects.toMatchObject(failure("GUEST_NO_DEBIAN_SOURCE", "VM_DEBIAN_MIRROR"));
  });

  test.skipIf(!hasApt)("the mirror is not signed by Debian", async () => {
    const mirror = join(temporaryDirectory(), "debian");
    const release = `Date: Sat, 10 Jun 2023 00:00:00 UTC\nSHA256:\n ${"0".repeat(64)} 1 main/binary-amd64/Packages\n`;
    for (const suite of ["bookworm", "bookworm-security"]) {
      mkdirSync(join(mirror, "dists", suite), { recursive: true });
      writeFileSync(join(mirror, "dists", suite, "Release"), release);
    }
    symlinkSync(mirror, `${mirror}-security`);
    const guest = prepareLinuxGuest({ cacheDirectory: temporaryDirectory(), mirror: `${pathToFileURL(mirror)}` });
    await expect(guest).rejects.toMatchObject(failure("GUEST_DOWNLOAD_FAILED", "is not signed"));
  });
});

test.skipIf(!hasTools({ "dpkg-deb": "dpkg" }))("a package of dpkg-deb is read, or refused if damaged", async () => {
  const tree = temporaryDirectory();
  mkdirSync(join(tree, "DEBIAN"), { mode: 0o755 });
  writeFileSync(join(tree, "DEBIAN/control"), "Package: a1\nVersion: 1\nArchitecture: all\n");
  writeFileSync(join(tree, "n".repeat(120)), "text", { mode: 0o700 });
  writeFileSync(join(tree, "unwanted"), "");
  symlinkSync("/target", join(tree, "link"));
  execFileSync("dpkg-deb", ["-Zxz", "--build", tree, `${tree}.deb`], { stdio: "ignore" });
  const deb = readFileSync(`${tree}.deb`);
  const read = (bytes: Uint8Array) => readDebianPackage(bytes, (path) => path !== "unwanted");

  const entries = [
    { path: "n".repeat(120), contents: Buffer.from("text"), mode: 0o700 },
    { path: "link", linkTarget: "/target" },
  ];
  expect(await read(deb)).toEqual(entries);

  const position = fc.nat(deb.length - 1);
  const property = fc.asyncProperty(position, fc.nat(255), fc.boolean(), async (at, value, cut) => {
    const outcome = await read(cut ? deb.subarray(0, at) : deb.with(at, value)).catch((error) => error);
    if (!(outcome instanceof Error)) expect(outcome).toEqual(entries);
  });
  await fc.assert(property, { seed: 1 });
});
