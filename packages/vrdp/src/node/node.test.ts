import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { connect as connectTls } from "node:tls";
import { describe, expect, test } from "vitest";
import { hasTools, repositoryRoot, startProcess, temporaryDirectory } from "../../../../test/support/index.js";
import { confirmActive, connectionRequest, finalization, logonPdus } from "../testing/scripted-client.js";
import { PATIENCE, serve } from "../testing/serve.js";
import { hashPassword, listenRdp, loadAuthenticator, optionsFromProperties } from "./index.js";

const login = (user: string, password: string) => ({
  caller: "vrde",
  user,
  password,
  domain: "",
  address: "::1",
  clientId: 1,
});

async function openTls(port: number, host = "127.0.0.1") {
  const socket = connect({ port, host, noDelay: true });
  socket.write(connectionRequest(1));
  await once(socket, "data");
  const secure = connectTls({ socket, rejectUnauthorized: false });
  await once(secure, "secureConnect");
  return secure;
}

describe("the listener", { timeout: 120_000 }, () => {
  test("takes the first free port of a list, on each of its addresses", async () => {
    const [taken, freed] = [await serve(), await serve()];
    await freed.close();
    const { port, addresses, fingerprint } = await serve({ port: `${taken.port}, ${freed.port}-${freed.port}` });
    expect([port, addresses[0]]).toEqual([freed.port, "127.0.0.1"]);
    for (const address of addresses) {
      const socket = await openTls(port, address);
      expect(socket.getPeerCertificate().fingerprint256.toLowerCase()).toBe(fingerprint);
      socket.destroy();
    }
    await expect(serve({ port })).rejects.toThrow(`Port ${port} is in use`);
  });

  test.each(["", "5000-", "9-5", "65536", "rdp"])('refuses the ports "%s"', async (port) => {
    await expect(listenRdp({ port })).rejects.toThrow("is not a port or a range");
  });

  test.each(["*", "0.0.0.0", "::", "192.0.2.1"])("does not open %s to everybody unasked", async (address) => {
    await expect(listenRdp({ address })).rejects.toThrow("Without authentication");
  });

  test("keeps its certificate private, and reads it as a user's own in any text encoding", async () => {
    const folder = temporaryDirectory();
    const [keptCertificateFile, copy] = [join(folder, "new", "kept.pem"), join(folder, "copy.pem")];
    const { fingerprint } = await serve({ keptCertificateFile });
    expect((await serve({ keptCertificateFile })).fingerprint).toBe(fingerprint);
    expect(statSync(keptCertificateFile).mode & 0o077).toBe(0);
    writeFileSync(copy, `\ufeff${readFileSync(keptCertificateFile, "utf8").replaceAll("\n", "\r\n")}`, "utf16le");
    const certificate = { certificate: copy, privateKey: copy };
    expect((await serve({ certificate })).fingerprint).toBe(fingerprint);
    writeFileSync(copy, "nonsense");
    await expect(serve({ certificate })).rejects.toThrow("are not a certificate and its unencrypted key");
  });

  test("survives garbage in place of TLS", async () => {
    const { port, refusals } = await serve();
    const socket = connect(port, "127.0.0.1").on("error", () => undefined);
    socket.write(connectionRequest(1));
    await once(socket, "data");
    socket.resume().write(Buffer.alloc(100, 7));
    await expect.poll(() => refusals, PATIENCE).toEqual([expect.stringContaining("its connection failed")]);
    socket.destroy();
  });

  test("500 connects and disconnects leave no client, socket or timer", async () => {
    const { server, port, events } = await serve({ connections: "multiple" });
    server.showFrame({ width: 8, height: 8, bytes: new Uint8Array(256) });
    const resources = () => process.getActiveResourcesInfo().filter((name) => /TCP|Timeout/.test(name)).length;
    const before = resources();
    for (let round = 0; round < 500; round++) {
      const socket = await openTls(port);
      socket.write(Buffer.concat([...logonPdus(), confirmActive(), ...finalization]));
      await once(socket, "data");
      if (round % 2) socket.destroy();
      else await once(socket.end().resume(), "close");
    }
    await expect.poll(() => events.filter(({ type }) => type === "disconnect").length, PATIENCE).toBe(500);
    await expect.poll(resources, PATIENCE).toBeLessThan(before + 5); // The test runner has timers of its own.
    expect(server.clients).toEqual([]);
  });

  test("the README's example serves its picture", async () => {
    const [, example] = /```js\n([^]*?)```/.exec(readFileSync(new URL("../../README.md", import.meta.url), "utf8"))!;
    const cwd = temporaryDirectory();
    symlinkSync(join(repositoryRoot, "node_modules"), join(cwd, "node_modules"));
    writeFileSync(join(cwd, "example.mjs"), example.replace(/port: "[^"]*"/, "port: 0"));
    const flags = ["--import=tsx", "--conditions=@vm/source", "example.mjs"];
    const program = startProcess(process.execPath, flags, { cwd, env: { XDG_CONFIG_HOME: cwd } });
    const socket = await openTls(Number((await program.waitFor(/:(\d+)\n/))[1]));
    socket.write(Buffer.concat([...logonPdus(), confirmActive(), ...finalization]));
    await expect.poll(() => socket.resume().bytesRead, PATIENCE).toBeGreaterThan(10_000);
    await program.waitFor("connect");
    socket.destroy();
    await program.stop();
  });
});

describe("properties", () => {
  test("become options, whatever their case", () => {
    const properties = {
      "tcp/ports": "5000-5050",
      "Security/Method": "Negotiate",
      "VideoChannel/Enabled": "true",
      "Client/DisableUpstreamAudio": "1",
      "Client/DisableDisplay": "",
    };
    expect(optionsFromProperties(Object.entries(properties))).toEqual({
      port: "5000-5050",
      security: "negotiate",
      videoQuality: 75,
      disable: ["microphone"],
    });
  });

  test.each([
    ["Client/DisableInputs", "1", "no VRDE property"],
    ["Client/DisableInput", "maybe", "must be 1 or 0"],
    ["Security/Method", "NLA", "must be TLS, RDP or Negotiate"],
    ["VideoChannel/Quality", "5", "from 10 to 100"],
    ["Security/ServerCertificate", "a.pem", "needs both"],
  ])("%s=%s is refused", (name, value, message) => {
    expect(() => optionsFromProperties([[name, value]])).toThrow(message);
  });
});

describe("authentication libraries", () => {
  test("the simple store takes plain SHA-256 and salted hashes", async () => {
    const users = {
      john: createHash("sha256").update("secret").digest("hex").toUpperCase(),
      ann: await hashPassword("pä ss"),
    };
    const simple = await loadAuthenticator("vboxauthsimple", { users });
    const tries = [
      login("john", "secret"),
      login("ann", "pä ss"),
      login("ann", "secret"),
      login("constructor", "secret"),
    ];
    expect(await Promise.all(tries.map(simple.logon))).toEqual([true, true, false, false]);
    await expect(loadAuthenticator("VBoxAuthSimple", { users: { john: "secret" } })).rejects.toThrow('hash of "john"');
  });

  test("a module is found by its package name", async () => {
    const searchFrom = temporaryDirectory();
    mkdirSync(join(searchFrom, "node_modules/my-auth"), { recursive: true });
    writeFileSync(
      join(searchFrom, "node_modules/my-auth/index.js"),
      'module.exports = { logon: (l) => l.user === "ann" };',
    );
    const { logon } = await loadAuthenticator("my-auth", { searchFrom });
    expect([logon(login("ann", "")), logon(login("eve", ""))]).toEqual([true, false]);
    await expect(loadAuthenticator("absent", { searchFrom })).rejects.toThrow('no authentication library "absent"');
  });

  const hasPam = hasTools({ "/usr/lib/x86_64-linux-gnu/security/pam_exec.so": "libpam-modules" });
  test.skipIf(!hasPam)("PAM judges the password and the account, by a service of the test's own", async () => {
    const folder = temporaryDirectory();
    const [check, pamService] = [join(folder, "check"), join(folder, "service")];
    writeFileSync(check, '[ "$(tr -d "\\0")" = "sécret" ] && [ "$PAM_RHOST" = ::1 ]\n');
    const rules = [
      `auth required pam_exec.so quiet quiet_log expose_authtok /bin/sh ${check}`,
      "account required pam_succeed_if.so quiet user = ann",
    ];
    writeFileSync(pamService, `${rules.join("\n")}\n`);
    const pam = await loadAuthenticator("VBoxAuth", { pamService });
    const tries = [login("ann", "sécret"), login("ann", "wrong"), login("eve", "sécret")];
    expect(await Promise.all(tries.map(pam.logon))).toEqual([true, false, false]);
  });
});
