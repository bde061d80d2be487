import { delimiter } from "node:path";
import { expect } from "vitest";
import { repositoryRoot } from "../../scripts/workspace.js";
import { type ProcessOptions, runProcess } from "../support/index.js";

/** The environment of a user's shell: nothing that npm or this checkout has added. */
export const userEnvironment: NodeJS.ProcessEnv = {
  ...Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^(npm_(package|lifecycle|command|execpath|config_local_prefix)|NODE_(ENV|PATH)$)/.test(name))
      .map((name) => [name, undefined]),
  ),
  PATH: process.env.PATH?.split(delimiter)
    .filter((directory) => !directory.startsWith(repositoryRoot))
    .join(delimiter),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
};

/** Runs a program as a user would, expects it to succeed, and returns its standard output. */
export async function succeed(cwd: string, [program, ...args]: string[], options?: ProcessOptions): Promise<string> {
  const env = { ...userEnvironment, ...options?.env };
  const { status, stdout, stderr } = await runProcess(program, args, { ...options, cwd, env });
  expect(status, `${program} ${args.join(" ")}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

export async function expectDemoToBoot(cwd: string): Promise<void> {
  const command = ["npx", "--no", "--offline", "--", "vm-headless", "--guest", "demo"];
  expect(await succeed(cwd, command, { input: "primes\nexit\n" })).toContain("There are 78498 primes");
}
