import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { publint } from "publint";
import { formatMessage } from "publint/utils";
import { beforeAll, describe, expect, test } from "vitest";
import { toolEnvironment } from "../../scripts/tools.js";
import { readManifest, repositoryRoot, type WorkspacePackage, workspacePackages } from "../../scripts/workspace.js";
import { hasLinuxGuests, temporaryDirectory } from "../support/index.js";
import { expectDemoToBoot, succeed } from "./support.js";

const packages = workspacePackages().filter(({ manifest }) => !manifest.private);
const tarballs = temporaryDirectory();
const users = temporaryDirectory();
const canFetchLinux = await hasLinuxGuests("linux32");

const fileNameOf = ({ manifest }: WorkspacePackage) => manifest.name.slice(1).replace("/", "-");
const tarballOf = (each: WorkspacePackage) => join(tarballs, `${fileNameOf(each)}-${each.manifest.version}.tgz`);
const tool = (cwd: string, ...command: string[]) => succeed(cwd, command, { env: toolEnvironment });

beforeAll(async () => {
  await succeed(repositoryRoot, ["npm", "run", "build"]);
  const filters = packages.map(({ manifest }) => `--filter=${manifest.name}`);
  await tool(repositoryRoot, "pnpm", ...filters, "pack", "--pack-destination", tarballs);
});

test("npx runs the commands in the checkout", () => expectDemoToBoot(repositoryRoot));

test("vm-headless boots a guest when npm installs it from the tarballs", async () => {
  const project = temporaryDirectory();
  writeFileSync(join(project, "package.json"), "{}");
  await succeed(project, ["npm", "install", ...packages.map(tarballOf)]);
  await expectDemoToBoot(project);
});

describe("installed alone", () => {
  // One installation makes a project for each package. Without hoisting, each sees only what is declared.
  beforeAll(async () => {
    const overrides = Object.fromEntries(packages.map((each) => [each.manifest.name, `file:${tarballOf(each)}`]));
    const settings = { packages: ["*"], hoist: false, strictDepBuilds: false, overrides };
    writeFileSync(join(users, "pnpm-workspace.yaml"), JSON.stringify(settings));
    writeFileSync(join(users, "package.json"), "{}");
    for (const each of packages) {
      const project = join(users, fileNameOf(each));
      const imports = each.exports.map(({ name }, index) => `export * as entry${index} from "${name}";\n`).join("");
      mkdirSync(project);
      writeFileSync(join(project, "package.json"), JSON.stringify({ dependencies: { [each.manifest.name]: "*" } }));
      for (const file of ["user.mts", "user.cts"]) writeFileSync(join(project, file), imports);
    }
    await tool(users, "pnpm", "install", "--no-frozen-lockfile");
  });

  describe.each(packages)("$manifest.name", (each) => {
    const project = join(users, fileNameOf(each));

    test("passes publint, and has its README and licence", async () => {
      const tarball = new Uint8Array(readFileSync(tarballOf(each))).buffer;
      const { messages, pkg } = await publint({ pack: { tarball }, level: "warning" });
      expect(messages.map((message) => formatMessage(message, pkg, { color: false }))).toEqual([]);

      const installed = join(project, "node_modules", each.manifest.name);
      expect(JSON.stringify(readManifest(installed))).not.toMatch(/@vm\/source|workspace:|catalog:/);
      expect(["README.md", "LICENSE"].filter((file) => !existsSync(join(installed, file)))).toEqual([]);
    });

    const inNode = each.exports.filter(({ source }) => !/[\\/]src[\\/]browser[\\/]/.test(source));
    test.each(inNode)("$name has the same exports as ESM and as CommonJS", async ({ name }) => {
      const script = `const keys = (module) => Object.keys(module).sort();
        import("${name}").then((module) => console.log(JSON.stringify([keys(module), keys(require("${name}"))])));`;
      // Node.js before 20.19 cannot require() an ES module, so the CommonJS build must not count on that.
      const flags = ["--no-experimental-require-module"].filter((flag) =>
        process.allowedNodeEnvironmentFlags.has(flag),
      );
      const [esm, commonJs] = JSON.parse(await succeed(project, [process.execPath, ...flags, "-e", script]));
      expect(esm).not.toEqual([]);
      expect(commonJs).toEqual(esm);
    });

    test.each(each.commands)("$name prints its help", async ({ name }) => {
      expect(await succeed(project, [join(project, "node_modules", ".bin", name), "--help"])).toContain(name);
    });
  });

  test.skipIf(!canFetchLinux)("@vm/guests makes a Linux guest from nothing, as CommonJS", async () => {
    const script = `require("@vm/guests/node").prepareLinuxGuest({ name: "linux32", cacheDirectory: "cache" })
      .then(({ initrd }) => process.stdout.write(initrd));`;
    const initrd = readFileSync(await succeed(join(users, "vm-guests"), [process.execPath, "-e", script]), "latin1");
    expect(/ata_piix.ko: .*/.exec(initrd)?.[0]).toMatch(/libata.ko \S+scsi_mod.ko \S+scsi_common.ko$/);
  });

  test("the types of every export check, as ESM and as CommonJS", async () => {
    const typeRoots = [join(repositoryRoot, "node_modules", "@types")];
    const compilerOptions = { module: "node16", target: "es2022", strict: true, noEmit: true, typeRoots };
    writeFileSync(join(users, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*/user.*"] }));
    await tool(users, "tsc");
  });
});
