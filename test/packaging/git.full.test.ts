import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { workspacePackages } from "../../scripts/workspace.js";
import { freshCheckout } from "../support/checkout.js";
import { temporaryDirectory } from "../support/index.js";
import { expectDemoToBoot, succeed } from "./support.js";

test("npm installs every command from git, and vm-headless boots a guest", { timeout: 900_000 }, async () => {
  const project = temporaryDirectory();
  writeFileSync(join(project, "package.json"), "{}");
  await succeed(project, ["npm", "install", `git+${pathToFileURL(freshCheckout())}`]);

  for (const { name } of workspacePackages().flatMap(({ commands }) => commands)) {
    expect(await succeed(project, [join(project, "node_modules", ".bin", name), "--help"])).toContain(name);
  }
  await expectDemoToBoot(project);
});
