import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { hashPassword } from "@vm/vrdp/node";
import { expect, test } from "vitest";
import { hasTools, runApp } from "../../../test/support/index.js";
import { registry, request, startService } from "./test-support.js";

async function post(url, body, headers = {}) {
  const response = await fetch(url, { method: "POST", body, headers });
  return [response.status, await response.text()];
}

test("logs users on through an authentication library, refuses pages and large requests, and rotates its log", async () => {
  const home = await registry();
  await home.vbox.setExtraData("VBoxAuthSimple/users/ann", await hashPassword("secret"));
  const { service, url } = await startService(
    home,
    "-A",
    "VBoxAuthSimple",
    "-v",
    "-F",
    "web.log",
    "-S",
    "1",
    "-R",
    "2",
  );
  const logon = (password) => request("IWebsessionManager_logon", { username: "ann", password });
  expect(await post(url, logon("wrong"))).toEqual([500, expect.stringContaining("Invalid username or password")]);
  expect(await post(url, logon("secret"))).toEqual([200, expect.stringMatching(/<returnval>\w{16}-\w{16}</)]);
  expect((await post(url, logon("secret"), { Origin: "http://localhost" }))[0]).toBe(403);
  expect(await post(url, " ".repeat(2 ** 20 + 1))).toEqual([413, expect.stringContaining("1 MiB")]);
  expect(home.vbox.systemProperties.webServiceAuthLibrary).toBe("VBoxAuthSimple");

  const { status, stderr } = await service.stop("SIGTERM");
  expect([status, /secret|wrong/.test(stderr)]).toEqual([0, false]);
  expect(readdirSync(home.folder).filter((name) => name.startsWith("web.log"))).toEqual([
    "web.log",
    "web.log.1",
    "web.log.2",
  ]);
});

test.skipIf(!hasTools({ openssl: "openssl" }))(
  "serves HTTPS in the background, with a key under a password",
  async () => {
    const { folder, vbox } = await registry();
    const names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "-", "-out", "-"];
    const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-passout", "pass:sesame"];
    const pem = execFileSync("openssl", ["req", "-x509", ...key, ...names], { encoding: "latin1", stdio: "pipe" });
    writeFileSync(join(folder, "server.pem"), `\ufeff${pem.replaceAll("\n", "\r\n")}`, "utf16le");
    const start = (input) =>
      runApp("vm-websrv", "-b -p 0 -A null -P pid -s -K server.pem -a -".split(" "), {
        input,
        cwd: folder,
        env: { VBOX_USER_HOME: vbox.homeFolder },
      });
    expect(await start("wrong\n")).toMatchObject({ status: 1, stderr: expect.stringContaining("Cannot use the key") });

    const { status, stderr } = await start("sesame\r\n");
    const processId = Number(readFileSync(join(folder, "pid"), "latin1"));
    try {
      const [url] = /https:\S+/.exec(stderr);
      const wsdl = await text(
        await new Promise((resolve, reject) => get(`${url}?wsdl`, { ca: pem }, resolve).on("error", reject)),
      );
      expect([status, wsdl.includes(`<soap:address location="${url}"/>`)]).toEqual([0, true]);
    } finally {
      process.kill(processId);
    }
    await expect.poll(() => existsSync(join(folder, "pid")), { timeout: 60_000 }).toBe(false);
  },
);

test.each([
  [["--port", "x"], "Give a whole number from 0 to 65535"],
  [["--keyfile", "k"], "--keyfile needs --ssl"],
  [["-A", "no-such-library"], 'no authentication library "no-such-library"'],
  [["--host", "0.0.0.0", "--port", "0"], "Beyond loopback, that needs --authentication null"],
])("%j is refused in one line", async (flags, message) => {
  const { vbox } = await registry();
  await vbox.setSystemProperties({ webServiceAuthLibrary: "null" });
  const { status, stderr } = await runApp("vm-websrv", flags, { env: { VBOX_USER_HOME: vbox.homeFolder } });
  expect([status, stderr.trimEnd().split("\n")]).toEqual([1, [expect.stringContaining(message)]]);
});
