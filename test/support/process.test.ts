import { afterEach, expect, test, vi } from "vitest";
import { startProcess } from "./process.js";
import { hasTools } from "./requirements.js";

afterEach(() => {
  vi.unstubAllEnvs();
});

test("waitFor reads on from its last match, and fails with the output when the process ends first", async () => {
  const echo = startProcess(process.execPath, ["-e", "process.stdin.pipe(process.stdout)"]);
  echo.write("step 1 (a)\nstep 2\n");
  await echo.waitFor("1 (a)");
  expect((await echo.waitFor(/step (\d)/))[1]).toBe("2");
  echo.child.stdin.end();
  await expect(echo.waitFor("step")).rejects.toThrow(/ended without printing step[^]*step 2/);
  expect((await echo.exited).status).toBe(0);
});

test("under CI, a tool that cannot be installed is a failure that names its package", () => {
  vi.stubEnv("CI", "true");
  vi.stubEnv("PATH", "");
  expect(() => hasTools({ nasm: "nasm" })).toThrow("apt-get install nasm");
  expect(hasTools({ [process.execPath]: "nodejs" })).toBe(true);
});
