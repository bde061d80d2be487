import { execFileSync } from "node:child_process";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { repositoryRoot } from "../../scripts/workspace.js";
import { temporaryDirectory } from "./temporary.js";

/** A new git repository whose one commit is the working tree as it is now, uncommitted changes included. */
export function freshCheckout(): string {
  const directory = temporaryDirectory();
  const git = (cwd: string, ...args: string[]): string => execFileSync("git", args, { cwd, encoding: "utf8" });
  for (const file of git(repositoryRoot, "ls-files", "-z", "--cached", "--others", "--exclude-standard").split("\0")) {
    if (file && existsSync(join(repositoryRoot, file))) cpSync(join(repositoryRoot, file), join(directory, file));
  }
  const settings = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgSign=false"];
  git(directory, "init", "--quiet", "--initial-branch=main");
  git(directory, "add", "--all");
  git(directory, ...settings, "commit", "--quiet", "--no-verify", "--message=Snapshot");
  return directory;
}
