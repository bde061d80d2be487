// Runs tests where there is a KVM, and shows each result here. `npm test` runs the quick part, `npm run test:kvm` all.
import { copyFileSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  hasLinuxGuests,
  hasTools,
  referenceGuest,
  repositoryRoot,
  temporaryDirectory,
} from "../../../test/support/index.js";
import { findTool } from "../../../test/support/requirements.js";
import { bundleHeadless, bundleTests } from "./harness/bundle.js";
import { hasKvmHost, startOnKvm } from "./harness/kvm-host.js";

const ownTests = (...names: string[]) => names.map((name) => `packages/nem-kvm/test/on-kvm/${name}.ts`);
const contracts = (...names: string[]) => names.map((name) => `packages/cpu/test/${name}.test.ts`);
const BIOS_FILES = ["bios-256k.bin", "vgabios-stdvga.bin"].map((name) => `/usr/share/seabios/${name}`);
const GUEST_SOURCES = join(repositoryRoot, "packages/cpu/test/guests");
/** It only ends a hang. */
const LIMIT_SECONDS = 900;

/** GDB does not start without this much of the Python that it was built with. */
function pythonForGdb() {
  const folders = readdirSync("/usr/lib").filter((name) => name.startsWith("python3."));
  return folders.map((name) => `/usr/lib/${name}/encodings`).filter((path) => existsSync(path));
}

function quickPart() {
  const pattern = "a processor on the engine|on KVM (runs on the hardware|gives back|takes each interrupt)";
  return { files: [...contracts("processor"), ...ownTests("engine")], pattern, paths: [GUEST_SOURCES] };
}

async function allTests(folder: string, pattern: string) {
  const tools = { nasm: "nasm", gdb: "gdb", [BIOS_FILES[0]]: "seabios" };
  if (!hasTools(tools) || !(await hasLinuxGuests())) throw new Error("The tests lack what the lines above name.");
  const { kernel, initrd } = await referenceGuest();
  copyFileSync(kernel, join(folder, "vmlinuz"));
  copyFileSync(initrd, join(folder, "initrd"));
  await bundleHeadless(folder);
  return {
    files: [
      ...ownTests("machine", "linux", "engine", "failures"),
      ...contracts("processor", "debug-target", "guests/guests"),
    ],
    pattern,
    paths: [
      findTool("nasm"),
      findTool("gdb"),
      ...pythonForGdb(),
      ...BIOS_FILES,
      GUEST_SOURCES,
    ],
  };
}

async function runOnKvm() {
  const folder = temporaryDirectory();
  const wanted = process.env.VM_KVM_TESTS;
  const { files, pattern, paths } = wanted === undefined ? quickPart() : await allTests(folder, wanted);
  await bundleTests(files, pattern, folder);
  // To optimise WebAssembly costs more than these short tests gain.
  const node = `${process.execPath} --no-wasm-tier-up --no-wasm-dynamic-tiering`;
  const host = await startOnKvm(
    `VM_TEST_ENGINE=kvm NO_COLOR=1 timeout ${LIMIT_SECONDS} ${node} tests.mjs`,
    folder,
    paths,
  );
  if (wanted !== undefined) host.child.stdout.pipe(process.stderr, { end: false });
  const { stdout, stderr } = await host.exited;
  return stdout + stderr;
}

const output = (await hasKvmHost()) ? await runOnKvm() : undefined;
const results = Array.from(output?.matchAll(/^RESULT (.*)/gm) ?? [], ([, json]) => JSON.parse(json));

test.skipIf(output === undefined)("the tests on KVM run to their end", () => {
  expect(output).toContain("FINISHED");
  expect(results.length).toBeGreaterThan(0);
});

for (const { title, errors } of results) test(title, () => expect(errors.join("\n")).toBe(""));
