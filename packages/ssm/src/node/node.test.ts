import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { dirname, join } from "node:path";
import { Writable } from "node:stream";
import { describe, expect, onTestFinished, test } from "vitest";
import { repositoryRoot, startProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { fileWith, hasSavcheck, managerWith, random, same, savcheckText } from "../../test/support.js";
import { createRamUnit } from "../guest/index.js";
import { openFile, saveToFile, streamSink, streamSource } from "./index.js";

const memory = Buffer.alloc(16 * 2 ** 20, random(8192, 1));
const machine = (bytes: Uint8Array) => managerWith(createRamUnit([{ name: "ram", bytes }]));

/** Saves 2 MiB to `path` in another process, which then does `afterwards`. */
function saveElsewhere(path: string, shellPrefix: string, afterwards: string) {
  const script = `
    import { randomBytes } from "node:crypto";
    import { SavedStateManager } from "./packages/ssm/src/index.ts";
    import { saveToFile } from "./packages/ssm/src/node/index.ts";
    const manager = new SavedStateManager();
    manager.register({ name: "a", version: 1, async save(writer) {
      for (let i = 0; i < 2; i++) { writer.bytes(randomBytes(2 ** 20)); await writer.drain(); }
      ${afterwards};
    } });
    await saveToFile(manager, process.argv[1]).catch((error) => console.log(error.code));`;
  const node = [process.execPath, "--import=tsx", "--input-type=module", "-e", script, path];
  return startProcess("sh", ["-c", `${shellPrefix} exec "$@"`, "sh", ...node], { cwd: repositoryRoot, input: "" })
    .exited;
}

describe("files", () => {
  test("a state goes through a private file", async () => {
    const path = join(temporaryDirectory(), `${"ü".repeat(120)}.sav`);
    await saveToFile(machine(memory), path);
    expect(statSync(path).mode & 0o777).toBe(0o600);
    const loaded = new Uint8Array(memory.length);
    await machine(loaded).load(await openFile(path));
    expect(same(loaded, memory)).toBe(true);
    if (hasSavcheck) expect(savcheckText(path)).toContain("guest-memory");
  });

  test("a link and a mode are kept", async () => {
    const directory = temporaryDirectory();
    const [link, target] = [join(directory, "link"), join(directory, "target")];
    symlinkSync("target", link);
    await saveToFile(managerWith(), link);
    chmodSync(target, 0o640);
    await saveToFile(managerWith(), link);
    expect([lstatSync(link).isSymbolicLink(), statSync(target).mode & 0o777]).toEqual([true, 0o640]);
  });

  test("a disk that takes no more leaves the previous file, and nothing else", async () => {
    const path = fileWith(Buffer.from("previous"));
    expect((await saveElsewhere(path, "ulimit -f 1024;", "")).stdout).toBe("EFBIG\n");
    expect([readFileSync(path, "utf8"), readdirSync(dirname(path))]).toEqual(["previous", ["state.sav"]]);
  });

  test("a kill leaves the previous file, and the next save clears up", async () => {
    const path = fileWith(Buffer.from("previous"));
    expect((await saveElsewhere(path, "", 'process.kill(process.pid, "SIGKILL")')).signal).toBe("SIGKILL");
    expect([readFileSync(path, "utf8"), readdirSync(dirname(path)).length]).toEqual(["previous", 2]);
    const inUse = join(dirname(path), `.state.sav.${process.pid}-00000000.partial`);
    writeFileSync(inUse, "");
    await saveToFile(managerWith(), path);
    expect([existsSync(inUse), readdirSync(dirname(path)).length]).toEqual([true, 2]);
  });
});

describe("sockets", () => {
  async function socketPair() {
    const server = createServer({ allowHalfOpen: true }).listen(0, "127.0.0.1");
    await once(server, "listening");
    const near = connect((server.address() as AddressInfo).port, "127.0.0.1");
    const [far] = (await once(server, "connection")) as [Socket];
    server.close();
    onTestFinished(() => [near, far].forEach((socket) => socket.destroy()));
    return { near, far };
  }

  test("carry a state, and a reply after it", async () => {
    const { near, far } = await socketPair();
    const loaded = new Uint8Array(memory.length);
    const sending = machine(memory).save(streamSink(near));
    await Promise.all([sending.then(() => near.end()), machine(loaded).load(streamSource(far))]);
    expect(same(loaded, memory)).toBe(true);
    far.end("loaded");
    expect(String((await once(near, "data"))[0])).toBe("loaded");
  });

  test("a peer that goes away fails the save", async () => {
    const { near, far } = await socketPair();
    far.once("data", () => far.destroy());
    await expect(machine(memory).save(streamSink(near))).rejects.toThrow(/ECONNRESET|EPIPE|closed|destroyed/);
  });

  test("a bare stream is refused, since it would not push back", async () => {
    await expect(managerWith().save(new Writable() as never)).rejects.toThrow(/streamSink/);
  });
});
