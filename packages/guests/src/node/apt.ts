import { execFile } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { GuestError } from "../errors.js";
import { debianRelease } from "../linux/recipes.js";

const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";

interface AptResult {
  ok: boolean;
  stdout: string;
  /** apt's first error, or else its first warning. */
  complaint: string;
}

function runApt(program: string, args: string[], cwd: string): Promise<AptResult> {
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env: { ...process.env, LC_ALL: "C" } }, (error, stdout, stderr) => {
      if (error?.code === "ENOENT") {
        const remedy = "Use a Debian or Ubuntu host, or copy the guests' cache folder from one.";
        reject(new GuestError("GUEST_NO_APT", `Debian's Linux is fetched with ${program}, which is absent. ${remedy}`));
      }
      const complaint = (/^E: (.*)/m.exec(stderr) ?? /^W: (.*)/m.exec(stderr))?.[1] ?? "";
      resolve({ ok: !error, stdout, complaint });
    });
  });
}

/** Debian 12's sources, at `mirror` or else at the Debian mirrors that the host uses, whichever release it runs. */
async function debianSources(mirror: string | undefined, cwd: string): Promise<string[]> {
  const format = "$(REPO_URI) $(RELEASE) $(COMPONENT)";
  const { stdout } = await runApt("apt-get", ["indextargets", "--no-release-info", "--format", format], cwd);
  const hostSources = stdout.matchAll(/^(\S+\/debian(?:-security)?(?:\.list)?)\/? (\S+) main$/gm);
  const archive = mirror?.replace(/\/+$/, "");
  const sources = archive
    ? [`${archive} ${debianRelease}`, `${archive}-security ${debianRelease}-security`]
    : [...hostSources].map(([, uri, suite]) => `${uri} ${debianRelease}${/-security$/.exec(suite) ?? ""}`);

  const needs = [
    ...(existsSync(keyring) ? [] : ["install the package debian-archive-keyring"]),
    ...(sources.length > 0 ? [] : ["set VM_DEBIAN_MIRROR to a Debian mirror's address, which ends in /debian"]),
  ];
  if (needs.length === 0) return [...new Set(sources)];
  const problem = "This host's apt cannot fetch and verify Debian's packages.";
  throw new GuestError("GUEST_NO_DEBIAN_SOURCE", `${problem} To let it, ${needs.join(", and ")}.`);
}

/** Keeps apt's lists in `directory`, and leaves out the host's pins and hooks. Its proxy settings still apply. */
function configuration(directory: string, architecture: string): string {
  const settings = {
    "APT::Architecture": architecture,
    "APT::Default-Release": "",
    "APT::Sandbox::User": "root", // apt's own user could not enter root's cache folder. Other users stay themselves.
    "Acquire::Retries": "2",
    "Dir::Cache": directory,
    "Dir::State::Lists": join(directory, "lists"),
    "Dir::State::status": "/dev/null",
    "Dir::Etc::SourceList": join(directory, "sources.list"),
    "Dir::Etc::SourceParts": join(directory, "empty"),
    "Dir::Etc::Preferences": "/dev/null",
    "Dir::Etc::PreferencesParts": join(directory, "empty"),
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} "${value}";\n`);
  return `#clear APT::Update;\n#clear APT::Architectures;\n${lines.join("")}`;
}

function downloadFailed(what: string, { complaint }: AptResult): GuestError {
  const cause = complaint ? ` (${complaint})` : "";
  const remedy = "Check the network, or set VM_DEBIAN_MIRROR to another Debian mirror.";
  return new GuestError("GUEST_DOWNLOAD_FAILED", `apt could not fetch ${what}${cause}. ${remedy}`);
}

/** apt with package lists of its own. It needs no root, changes nothing on the host, and checks Debian's signatures. */
export class PrivateApt {
  private constructor(
    private readonly directory: string,
    private readonly downloads: string,
  ) {}

  static async create(directory: string, architecture: string, mirror: string | undefined): Promise<PrivateApt> {
    for (const folder of ["lists/partial", "empty", "debs"]) await mkdir(join(directory, folder), { recursive: true });
    const options = `[arch=${architecture} signed-by=${keyring} target=Packages]`;
    const sources = (await debianSources(mirror, directory)).map((source) => `deb ${options} ${source} main\n`);
    await writeFile(join(directory, "sources.list"), sources.join(""));
    await writeFile(join(directory, "apt.conf"), configuration(directory, architecture));
    return new PrivateApt(directory, join(directory, "debs"));
  }

  /** Fetches the package lists, and returns the name of the kernel that `metapackage` stands for. */
  async findKernel(metapackage: string): Promise<string> {
    const update = await this.run("apt-get", "update"); // One source may fail while another has all that is needed.
    const { stdout } = await this.run("apt-cache", "depends", metapackage);
    const kernel = /Depends: (linux-image\S+)/.exec(stdout)?.[1];
    if (!kernel) throw downloadFailed(`a list of Debian 12's packages that has ${metapackage}`, update);
    return kernel;
  }

  /** Returns the paths of the .deb files. */
  async download(packages: string[], onProgress: (fraction: number) => void): Promise<string[]> {
    const plan = await this.run("apt-get", "download", "--print-uris", ...packages);
    const totalBytes = sum([...plan.stdout.matchAll(/^'.*' \S+ (\d+)/gm)].map(([, size]) => Number(size)));
    const files = (): string[] => readdirSync(this.downloads).map((name) => join(this.downloads, name));
    const sizeOf = (file: string): number => statSync(file, { throwIfNoEntry: false })?.size ?? 0;

    const watcher = setInterval(() => onProgress(Math.min(1, sum(files().map(sizeOf)) / (totalBytes || 1))), 250);
    const result = await this.run("apt-get", "download", ...packages).finally(() => clearInterval(watcher));
    if (!result.ok) throw downloadFailed("Debian's packages", result);
    return files().sort();
  }

  private run(program: string, ...args: string[]): Promise<AptResult> {
    return runApt(program, ["-q", "-c", join(this.directory, "apt.conf"), ...args], this.downloads);
  }
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
