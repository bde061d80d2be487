// `npm run bench -- NAME…` runs bench/NAME.bench.ts, each as a program of its own. Without names it runs them all.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { runTool } from "./tools.js";
import { repositoryRoot, sourceCondition } from "./workspace.js";

const suffix = ".bench.ts";
const known = readdirSync(join(repositoryRoot, "bench"))
  .filter((file) => file.endsWith(suffix))
  .map((file) => file.slice(0, -suffix.length))
  .sort((a, b) => Number(b === "guest") - Number(a === "guest")); // The headline comes first.
const requested = process.argv.slice(2);

const unknown = requested.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark named "${unknown}". There are: ${known.join(", ")}.`);
  process.exit(2);
}

for (const name of requested.length > 0 ? requested : known) {
  console.log(`\n== ${name}`);
  if (!runTool("tsx", [`--conditions=${sourceCondition}`, `bench/${name}${suffix}`])) process.exitCode = 1;
}
