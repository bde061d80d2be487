import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";

// The server holds the script as text, so that it has it however the server itself is bundled.
test("the served script is the element's source, bundled: to renew it, run this test with --update", async () => {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, "../browser/element/script.ts")],
    bundle: true,
    minify: true,
    target: "es2022",
    write: false,
  });
  await expect(`${JSON.stringify(outputFiles[0].text)}\n`).toMatchFileSnapshot("./element-script.json");
});
