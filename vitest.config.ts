import { availableParallelism } from "node:os";
import { configDefaults, defineConfig } from "vitest/config";

// Tests import other packages from their source, so they need no build.
const conditions = ["@vm/source"];

// A slow test file runs in `npm run test:full`, and when the command line names it.
const full = process.env.VM_FULL_TESTS === "1" || process.argv.some((argument) => argument.includes(".full"));

export default defineConfig({
  resolve: { conditions },
  ssr: { resolve: { conditions } },
  test: {
    include: ["{packages,apps,test}/**/*.test.ts"],
    exclude: [...configDefaults.exclude, "**/dist/**", ...(full ? [] : ["**/*.full.test.ts"])],
    globalSetup: "test/support/global-setup.ts",
    setupFiles: "test/support/file-setup.ts",
    maxWorkers: availableParallelism(),
    // These limits only end a hang: a test must pass on a slow, busy machine.
    testTimeout: 300_000,
    hookTimeout: 600_000,
  },
});
