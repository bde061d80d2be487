import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { toolEnvironment } from "../../scripts/tools.js";
import { workspacePackages } from "../../scripts/workspace.js";
import { freshCheckout } from "../support/checkout.js";
import { hasLinuxGuests, temporaryDirectory } from "../support/index.js";
import { findTool } from "../support/requirements.js";
import { succeed } from "./support.js";

const checkout = freshCheckout();
const bareMachine = { PATH: join(temporaryDirectory(), "bin"), VM_CACHE_DIRECTORY: temporaryDirectory() };
const start = ["npm", "start", "--silent"];
let firstOutput = "";

// The first start has Node.js, npm, git and what any shell script needs, but neither pnpm nor apt.
beforeAll(async () => {
  mkdirSync(bareMachine.PATH);
  for (const tool of ["node", "npm", "git", "sh", "sed", "dirname", "uname"]) {
    symlinkSync(findTool(tool)!, join(bareMachine.PATH, tool));
  }
  firstOutput = await succeed(checkout, start, { env: bareMachine });
});

test("without apt, npm start sets everything up and tours the demo guest", () => {
  expect(firstOutput).toMatch(/^Hello from the demo guest[^]*78498 primes[^]*Powering off/);
});

test.skipIf(!(await hasLinuxGuests()))("npm start runs piped commands in Debian's Linux", async () => {
  const output = await succeed(checkout, start, { input: "uname -sm\necho $((6 * 7))\nfalse\n" });
  expect(output).toBe("Linux x86_64\n42\n");
});

test("changeset version gives packages their own versions", async () => {
  const versions = () => new Map(workspacePackages(checkout).map(({ manifest }) => [manifest.name, manifest.version]));
  const version = () => succeed(checkout, ["changeset", "version"], { env: toolEnvironment });
  const changesets = join(checkout, ".changeset");

  await version(); // The pending changesets must be valid.
  expect(readdirSync(changesets).filter((name) => name.endsWith(".md"))).toEqual([]);

  const before = versions();
  writeFileSync(join(changesets, "trial.md"), '---\n"@vm/ssm-cli": major\n---\n\nA trial.\n');
  await version();
  const changed = [...versions()].filter(([name, version]) => version !== before.get(name));
  expect(changed).toEqual([["@vm/ssm-cli", `${Number.parseInt(before.get("@vm/ssm-cli")!) + 1}.0.0`]]);
});
