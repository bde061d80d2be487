import { defineConfig } from "vitest/config";

// Tests import other packages from their source, so they need no build.
const conditions = ["@vm/source"];

export default defineConfig({
  resolve: { conditions },
  ssr: { resolve: { conditions } },
  test: { include: ["{packages,apps,test}/**/*.test.ts"], testTimeout: 60_000 },
});
