import { cpSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build, type Plugin } from "esbuild";
import { bundleCommand, findCommand } from "../../../../scripts/build/commands.js";
import { repositoryRoot, sourceCondition } from "../../../../scripts/workspace.js";

const runner = fileURLToPath(new URL("vitest.ts", import.meta.url));
const vitestModules = dirname(realpathSync(join(repositoryRoot, "node_modules/vitest")));
const matcherModules = join(realpathSync(join(vitestModules, "@vitest/expect")), "../..");

/** A test that reads files beside its source finds them at the same place. */
const testsOutsideVitest: Plugin = {
  name: "tests-outside-vitest",
  setup(bundler) {
    bundler.onResolve({ filter: /^vitest$/ }, () => ({ path: runner }));
    // The tests' helpers import it, for commands that here come bundled.
    bundler.onResolve({ filter: /^esbuild$/ }, () => ({
      path: "data:text/javascript,export const build = 0",
      external: true,
    }));
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replaceAll("import.meta.url", JSON.stringify(pathToFileURL(path))),
      loader: "ts",
    }));
  },
};

const common = {
  external: ["koffi", "node-web-audio-api"],
  banner: { js: 'import { createRequire as $require } from "node:module"; const require = $require(import.meta.url);' },
};

/** Writes `tests.mjs`, which runs the tests in these files of the checkout whose titles match `pattern`. */
export async function bundleTests(files: readonly string[], pattern: string, folder: string) {
  const imports = files.map((file) => `"/${file}": () => import("./${file}")`);
  await build({
    stdin: {
      contents: `import { runFiles } from "vitest"; await runFiles({ ${imports.join()} }, ${JSON.stringify(pattern)}); process.exit();`,
      resolveDir: repositoryRoot,
    },
    outfile: join(folder, "tests.mjs"),
    ...{ bundle: true, format: "esm", platform: "node", target: "node20", conditions: [sourceCondition], ...common },
    nodePaths: [vitestModules, matcherModules],
    plugins: [testsOutsideVitest],
  });
  const koffi = createRequire(new URL("../../package.json", import.meta.url)).resolve("koffi");
  for (const name of ["koffi", "@koromix/koffi-linux-x64"]) {
    cpSync(join(dirname(koffi), "..", name), join(folder, "node_modules", name), {
      recursive: true,
      dereference: true,
    });
  }
}

export function bundleHeadless(folder: string) {
  return bundleCommand(findCommand("vm-headless"), join(folder, "vm-headless.mjs"), common);
}
