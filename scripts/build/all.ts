import { runTool } from "../tools.js";
import { workspacePackages } from "../workspace.js";
import { writeRootCommands } from "./commands.js";

/** Checks the types of every package and builds it, unless turbo has it cached. Tells whether all passed. */
export async function buildAll(): Promise<boolean> {
  const unbuilt = workspacePackages().filter(({ manifest }) => !manifest.scripts?.build);
  for (const { manifest } of unbuilt) {
    console.error(`${manifest.name} needs "scripts": { "build": "tsx ../../scripts/build/package.ts" }.`);
  }
  if (!runTool("turbo", ["run", "build", "--continue=dependencies-successful"]) || unbuilt.length > 0) return false;
  await writeRootCommands();
  return true;
}
