import { afterAll } from "vitest";
import { runningProcesses } from "./process.js";

// A test that fails or times out must not leave its guest running.
afterAll(async () => {
  await Promise.all(runningProcesses().map((child) => child.stop()));
});
