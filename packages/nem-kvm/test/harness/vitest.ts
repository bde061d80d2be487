// What a bundled test gets for "vitest": its own runner and matchers, without Vite, workers or files.
import { getState, GLOBAL_EXPECT, JestAsymmetricMatchers, JestChaiExpect, JestExtend, setState } from "@vitest/expect";
import { startTests } from "@vitest/runner";
import * as chai from "chai";

export { describe, onTestFinished, test } from "@vitest/runner";

for (const plugin of [JestExtend, JestChaiExpect, JestAsymmetricMatchers]) chai.use(plugin);
export const expect = Object.assign((value, message?) => chai.expect(value, message), chai.expect, {
  getState: () => getState(expect),
});
Object.assign(globalThis, { [GLOBAL_EXPECT]: expect });
setState({}, expect);

const titleOf = (task) => (task.suite ? `${titleOf(task.suite)} > ` : "") + task.name;
const describeError = ({ message, diff, stack }) =>
  [message, diff, stack?.split("\n", 5).slice(1).join("\n")].join("\n");

/** Prints a line of JSON for each test that ran, and for each file that would not load. */
export async function runFiles(files: Record<string, () => Promise<unknown>>, pattern: string) {
  const print = (title, errors = []) =>
    console.log(`RESULT ${JSON.stringify({ title, errors: errors.map(describeError) })}`);
  const finished = await startTests(Object.keys(files), {
    config: {
      ...{ root: "/", setupFiles: [], tags: [], sequence: { hooks: "stack" }, testTimeout: 0, hookTimeout: 0 },
      testNamePattern: new RegExp(pattern),
    },
    importFile: (name) => files[name](),
    onAfterRunTask: (task) => print(titleOf(task), task.result.errors),
  });
  for (const { name, result } of finished) if (result?.errors) print(name, result.errors);
  console.log("FINISHED");
}
