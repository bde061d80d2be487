import { spawnSync } from "node:child_process";
import { delimiter, join } from "node:path";
import { repositoryRoot } from "./workspace.js";

/** The workspace's own tools come first on the PATH. That is also how turbo finds pnpm. */
export const toolEnvironment: NodeJS.ProcessEnv = {
  PATH: join(repositoryRoot, "node_modules", ".bin") + delimiter + process.env.PATH,
  TURBO_TELEMETRY_DISABLED: "1",
};

/** Runs one of the workspace's tools at the root, and tells whether it succeeded. */
export function runTool(tool: string, args: string[], env: NodeJS.ProcessEnv = {}): boolean {
  const { status, error } = spawnSync(tool, args, {
    cwd: repositoryRoot,
    env: { ...process.env, ...toolEnvironment, ...env },
    stdio: "inherit",
    shell: process.platform === "win32",
  });
  if (error) console.error(`${tool} could not be started: ${error.message}`);
  return status === 0;
}
