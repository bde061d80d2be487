import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasTools, temporaryDirectory } from "../../../../../test/support/index.js";
import { watch } from "../../state/test-support.js";
import { assembleKernel, testMachine } from "../../test-support.js";
import { createNodeHost, receiveMachine, teleportMachine } from "../index.js";

const host = "127.0.0.1";
const COUNTER = "again: mov eax, esi\ncall hex\ninc esi\nmov ecx, 300000\nloop $\njmp again";

async function counter() {
  const vm = watch((await testMachine({ kernel: assembleKernel(COUNTER), memory: 4 })).machine);
  void vm.machine.run();
  onTestFinished(() => vm.machine.stop());
  await vm.printed(20);
  return vm;
}

async function target(options = {}) {
  const { promise, resolve } = deferred();
  const arrival = receiveMachine({}, createNodeHost(), { port: 0, onListening: resolve, ...options });
  arrival.catch(() => {});
  return { arrival, port: (await promise).port };
}

function deferred() {
  let resolve;
  return { promise: new Promise((settle) => (resolve = settle)), resolve };
}

/** Passes bytes on to `port`, and breaks both connections in place of the first that `cuts` picks. */
async function unreliableLink(port, cuts) {
  const server = createServer((source) => {
    const onward = connect(port, host);
    for (const socket of [source, onward]) socket.on("error", () => {});
    onward.pipe(source);
    source.on("data", (bytes) => (cuts(bytes) ? [source, onward].map((s) => s.destroy()) : onward.write(bytes)));
  });
  await once(server.listen(0, host), "listening");
  onTestFinished(() => void server.close());
  return server.address().port;
}

const runsOn = (vm) => vm.printed(vm.output.length + 20);

describe.skipIf(!hasTools({ nasm: "nasm", openssl: "openssl" }))("teleporting", () => {
  test("there with a password, and back with TLS, the guest misses no step", async () => {
    const folder = temporaryDirectory();
    const request = "req -x509 -newkey ed25519 -nodes -subj /CN=vm -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", "key", "-out", "cert"], { cwd: folder, stdio: "pipe" });
    const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(folder, name)));
    let vm = await counter();
    let output = "";
    for (const [listening, wrong, problem, right] of [
      [{ password: "sésame" }, { password: "other" }, "refused the password", { password: "sésame" }],
      [{ tls: { key, cert } }, { tls: {} }, "self-signed certificate", { tls: { ca: cert } }],
    ]) {
      const { arrival, port } = await target(listening);
      await expect(teleportMachine(vm.machine, { host, port, ...wrong })).rejects.toThrow(problem);
      await teleportMachine(vm.machine, { host, port, ...right });
      expect(await vm.machine.run()).toEqual({ reason: "teleported" });
      output += vm.output;
      vm = watch((await arrival).machine);
      void vm.machine.run();
      await runsOn(vm);
    }
    vm.machine.stop();
    const numbers = (output + vm.output).match(/\w{8} /g).map((text) => parseInt(text, 16));
    expect(numbers).toEqual(numbers.map((_, index) => numbers[0] + index));
  });

  test.each([
    ["during the state", (bytes) => bytes.length > 1000],
    ["after the state", (bytes) => bytes.includes("lock-media")],
  ])("when the connection breaks %s, only the source runs on", async (_, cuts) => {
    const [vm, { arrival, port }] = [await counter(), await target()];
    const teleport = teleportMachine(vm.machine, { host, port: await unreliableLink(port, cuts) });
    await expect(teleport).rejects.toMatchObject({ code: "TELEPORT_FAILED" });
    await expect(arrival).rejects.toThrow("The machine did not arrive.");
    await runsOn(vm);
  });

  test("a target that cannot connect the machine says why, and the source runs on", async () => {
    const vm = await counter();
    const { arrival, port } = await target({ connect: () => Promise.reject(new Error("No console.")) });
    await expect(teleportMachine(vm.machine, { host, port })).rejects.toThrow("The target refused: No console.");
    await expect(arrival).rejects.toThrow("No console.");
    await runsOn(vm);
  });

  test("after an unanswered hand-over the source waits to be told", async () => {
    const [vm, { port }] = [await counter(), await target()];
    const link = await unreliableLink(port, (bytes) => bytes.includes("hand-over"));
    const error = await teleportMachine(vm.machine, { host, port: link }).catch((thrown) => thrown);
    const stoodAtNs = vm.machine.now();
    for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
    expect([error.code, vm.machine.now()]).toEqual(["TELEPORT_IN_DOUBT", stoodAtNs]);
    error.resume();
    await runsOn(vm);
  });
});
