import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, isAbsolute, join } from "node:path";
import { repositoryRoot } from "../../scripts/workspace.js";
import { runDirectory } from "./temporary.js";

const noticeFile = (): string => join(runDirectory(), "skipped");

function noteSkip(notice: string): void {
  process.stderr.write(`SKIPPED: ${notice}\n`);
  appendFileSync(noticeFile(), `${notice}\n`);
}

/** Every reason for which this run skipped tests. */
export function skipNotices(): string[] {
  return existsSync(noticeFile()) ? [...new Set(readFileSync(noticeFile(), "utf8").trimEnd().split("\n"))] : [];
}

/** Says loudly why tests are skipped. Under CI that is a failure. */
export function reportMissing(notice: string): false {
  if (process.env.CI && process.env.CI !== "false") throw new Error(`CI may not skip tests: ${notice}`);
  noteSkip(notice);
  return false;
}

/** The path of a command on PATH, or an absolute path itself, if it exists. */
export function findTool(tool: string): string | undefined {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((directory) => join(directory, tool));
  return (isAbsolute(tool) ? [tool] : candidates).find((path) => existsSync(path));
}

function install(packages: string[]): void {
  process.stderr.write(`Installing from Debian: ${packages.join(" ")}\n`);
  // Parallel workers take turns. The package lists are fetched only when they turn out to be absent or stale.
  const command = 'apt-get install -qq -y --no-install-recommends -o DPkg::Lock::Timeout=600 "$@"';
  const script = `${command} 2>/dev/null || { apt-get update -qq; ${command}; }`;
  spawnSync("flock", [join(tmpdir(), "apt.lock"), "sh", "-c", script, "sh", ...packages], {
    stdio: ["ignore", "ignore", "inherit"],
    env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" },
  });
}

/**
 * Declares what a test needs from Debian, as `{ command or absolute path: package }`, and tells whether it is all
 * there. Root gets what is missing installed. Call it while the file loads: `describe.skipIf(!hasTools({ … }))`.
 */
export function hasTools(packageByTool: Record<string, string>): boolean {
  const missingTools = (): string[] => Object.keys(packageByTool).filter((tool) => !findTool(tool));
  const packagesOf = (tools: string[]): string[] => [...new Set(tools.map((tool) => packageByTool[tool]))];

  let missing = missingTools();
  if (missing.length > 0 && process.getuid?.() === 0 && findTool("apt-get")) {
    install(packagesOf(missing));
    missing = missingTools();
  }
  if (missing.length === 0) return true;
  const remedy = `sudo apt-get install ${packagesOf(missing).join(" ")}`;
  return reportMissing(`tests that need ${missing.join(", ")}. On Debian: ${remedy}`);
}

/** A path in the optional folder of reference files beside the checkout. Its absence is a skip, under CI too. */
export function sharedPath(...segments: string[]): string | undefined {
  const path = join(repositoryRoot, "..", "shared", ...segments);
  if (existsSync(path)) return path;
  noteSkip(`tests that read ${join("..", "shared", ...segments)}, which is absent.`);
  return undefined;
}
