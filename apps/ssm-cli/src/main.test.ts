import { createHash } from "node:crypto";
import { closeSync, openSync, readdirSync, readFileSync, readSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createRamUnit, createScreenshotUnit } from "@vm/ssm/guest";
import { describe, expect, test } from "vitest";
import { fileWith, hasSavcheck, managerWith, random, same, sampleNames } from "../../../packages/ssm/test/support.js";
import { samplePath, samples, savcheckText } from "../../../packages/ssm/test/support.js";
import { runApp, temporaryDirectory } from "../../../test/support/index.js";

const vmSsm = (...args: string[]) => runApp("vm-ssm", args);
const newPath = () => join(temporaryDirectory(), "out");
const sha256 = (bytes: Uint8Array) => createHash("sha256").update(bytes).digest("hex");

function pageAt(path: string, position: number) {
  const page = new Uint8Array(4096);
  const file = openSync(path, "r");
  readSync(file, page, { position });
  closeSync(file);
  return page;
}

const memory = random(8192, 1);
const ranges = [0, 2 ** 32].map((address, page) => ({ address, offset: page * 4096, size: 4096 }));

function machine(text: string, instance: number) {
  return managerWith(
    createRamUnit([{ name: "ram", bytes: memory, ranges }]),
    createScreenshotUnit(() => ({ width: 32, height: 16, bytes: memory })),
    { name: "uart", version: 1, save: (writer) => writer.string(text), saveLive: (writer) => writer.u8(65) },
    { name: "uart", instance, version: 1, save: (writer) => writer.u8(66) },
  ).saveToBytes({ live: { yieldToGuest: () => undefined, pauseGuest: () => undefined } });
}

const state = await machine("hello", 1);
const ours = fileWith(state);

describe.skipIf(!samples)("on VirtualBox's files", () => {
  test.each(sampleNames)("inspect --json prints %s.json", async (name) => {
    const { stdout } = await vmSsm("inspect", "--json", samplePath(`${name}.sav`));
    expect(stdout).toBe(readFileSync(samplePath(`${name}.json`), "utf8"));
  });

  test("extract gives the guest's RAM and screen", async () => {
    const guest = JSON.parse(readFileSync(samplePath("vm.guest.json"), "utf8")) as {
      nonZeroRamPages: { address: number; sha256: string }[];
      screenshots: { sha256: string }[];
    };
    const image = newPath();
    await vmSsm("extract", samplePath("vm.sav"), "--ram", "-o", image);
    for (const page of guest.nonZeroRamPages) expect(sha256(pageAt(image, page.address))).toBe(page.sha256);
    expect(statSync(image).blocks).toBeLessThan(2048);
    const { stdoutBytes } = await vmSsm("extract", samplePath("vm.sav"), "--screenshot", "-o", "-");
    expect(sha256(stdoutBytes)).toBe(guest.screenshots[1].sha256);
  });
});

test.skipIf(!hasSavcheck)("inspect --json agrees with the independent reader on our files", async () => {
  expect((await vmSsm("inspect", "--json", ours)).stdout).toBe(savcheckText(ours));
});

test("inspect prints a table", async () => {
  expect((await vmSsm("inspect", ours)).stdout).toMatch(/^Format 2\.0, live, \d+ bytes[^]*\nuart +1 +1 +final +1 /);
});

test("extract gives our RAM, screen and units", async () => {
  const image = newPath();
  await vmSsm("extract", ours, "--ram", "-o", image);
  expect(same(Buffer.concat([pageAt(image, 0), pageAt(image, 2 ** 32)]), memory)).toBe(true);
  const extracted = async (...args: string[]) => (await vmSsm("extract", ours, "-o", "-", ...args)).stdout;
  expect(await extracted("--screenshot")).toContain("PNG");
  expect(await extracted("--unit", "uart")).toBe("\x05\0\0\0hello");
  expect(await extracted("--unit", "uart", "--pass", "0")).toBe("A");
  expect(await extracted("--unit", "uart", "--instance", "1")).toBe("B");
});

test("diff names what differs", async () => {
  expect(await vmSsm("diff", ours, fileWith(state))).toMatchObject({ status: 0, stdout: "" });
  const other = fileWith(await machine("help!", 2));
  expect(await vmSsm("diff", ours, other)).toMatchObject({
    status: 1,
    stdout: `uart (instance 0): data differs from byte 7\nuart (instance 1): only in ${ours}\nuart (instance 2): only in ${other}\n`,
  });
});

test("damage is named, and leaves an earlier output as it was", async () => {
  const damaged = fileWith(state.with(5000, state[5000] ^ 1));
  const verdict = await vmSsm("verify", damaged, ours);
  expect(verdict).toMatchObject({ status: 1, stdout: `${ours}: OK\n` });
  expect(verdict.stderr).toMatch(/^vm-ssm: .*checksum.*unit "guest-memory" instance 0, offset \d+\)\.\n$/);
  const output = newPath();
  writeFileSync(output, "earlier");
  expect((await vmSsm("extract", damaged, "--ram", "-o", output)).status).toBe(1);
  expect([readFileSync(output, "utf8"), readdirSync(dirname(output))]).toEqual(["earlier", ["out"]]);
});

test.each([
  [["verify", "absent.sav"], 2, "absent.sav: no such file"],
  [["extract", ours, "-o", "-"], 2, "one of --unit"],
  [["extract", ours, "--ram", "-o", ours], 2, "the saved state itself"],
  [["extract", ours, "--ram", "-o", join(newPath(), "ram.img")], 2, "ram.img: no such file"],
  [["extract", ours, "--unit", "pit", "-o", "-"], 1, "Its units are: SSM, guest-memory, uart"],
])("a mistake gets one line: %#", async (args, status, message) => {
  const result = await vmSsm(...args);
  expect([result.status, result.stderr.trimEnd().split("\n").length]).toEqual([status, 1]);
  expect(result.stderr).toContain(message);
});

test("the README's commands work", async () => {
  const cwd = temporaryDirectory();
  writeFileSync(join(cwd, "vm.sav"), state);
  for (const [, command] of readFileSync(new URL("../README.md", import.meta.url), "utf8").matchAll(
    /^vm-ssm (.*)$/gm,
  )) {
    expect(await runApp("vm-ssm", command.split(" "), { cwd })).toMatchObject({ status: 0, stderr: "" });
  }
  expect(readdirSync(cwd).sort()).toEqual(["ram.img", "screen.png", "uart.bin", "vm.sav"]);
});
