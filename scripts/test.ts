// `npm test` and, with --full, `npm run test:full`. Further arguments go to Vitest.
import { buildAll } from "./build/all.js";
import { checkApiReports } from "./build/api-reports.js";
import { runTool } from "./tools.js";

const full = process.argv.includes("--full");
const vitestArguments = process.argv.slice(2).filter((argument) => argument !== "--full");

const steps: Record<string, () => boolean | Promise<boolean>> = {
  ESLint: () => runTool("eslint", ["."]),
  "Types of the scripts": () => runTool("tsc", ["-p", "."]),
  "Types and build of the packages": buildAll,
  "API reports": () => checkApiReports({ update: false }),
  ...(full && { TypeDoc: () => runTool("tsx", ["scripts/docs.ts"]) }),
  Tests: () => runTool("vitest", ["run", ...vitestArguments], { VM_FULL_TESTS: full ? "1" : "0" }),
};

// Every step runs, so that one run shows all that is wrong.
const failed: string[] = [];
for (const [name, step] of Object.entries(steps)) {
  console.log(`\n== ${name}`);
  if (!(await step())) failed.push(name);
}
if (failed.length > 0) {
  console.error(`FAILED: ${failed.join("; ")}`);
  process.exitCode = 1;
}
