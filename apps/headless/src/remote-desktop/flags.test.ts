import { expect, test } from "vitest";
import { readSettings } from "../command-line.js";
import { remoteDesktopFlags } from "../flags/remote-desktop.js";
import { webViewerFlags } from "../flags/web-viewer.js";
import { loginsOf } from "./logins.js";
import { readListenOptions } from "./options.js";

const settingsOf = async (line) => (await readSettings(line.split(" "), [remoteDesktopFlags, webViewerFlags]))!;

test("flags override properties, and users ask for the simple store", async () => {
  const john = "john=2bb80d537b1da3e38bd30361aa855686bde0eacd7162fef6a25fe97bf527a25b";
  const properties = "--vrde-property TCP/Ports=1 --vrde-property Client/DisableInput=1";
  const settings = await settingsOf(`--vrde-port 5000-5002 ${properties} --vrde-user ${john}`);
  expect(readListenOptions(settings)).toMatchObject({ port: "5000-5002", disable: ["input"] });
  const { gate, allowAnyone } = await loginsOf(settings);
  const login = { user: "john", password: "secret" } as never;
  expect([await gate!.admit(login, new AbortController().signal), allowAnyone]).toEqual(["granted", false]);
});

test.each([
  ["--vrde yes", 'must be on, off or config, not "yes"'],
  ["--vrde-port 5000", "--vrde-port has no effect while the RDP server is off"],
  ["--vrde on --vrde-auth-type guest", 'must be null or external, not "guest"'],
  ["--vrde on --vrde-auth-type null --vrde-user a=b", "would ignore --vrde-user"],
  ["--vrde on --vrde-auth-library VBoxAuth --vrde-user a=b", "--vrde-user is for VBoxAuthSimple"],
  ["--vrde on --vrde-property Security/Method", "takes NAME=VALUE"],
  ["--vrde on --vrde-connections 2", "must be single, replace or multiple"],
])("%s is refused", async (line, message) => {
  await expect(remoteDesktopFlags.prepare!(await settingsOf(line), {})).rejects.toThrow(message);
});

test.each([
  ["--web-viewer http", 'takes a port from 0 to 65535, not "http"'],
  ["--web-viewer-origin https://a.test", "has no effect without the web viewer"],
  ["--web-viewer 0 --web-viewer-tls yes", 'must be on or off, not "yes"'],
  ["--web-viewer 0 --web-viewer-origin a.test", '"a.test" is not an origin'],
  ["--web-viewer 0 --web-viewer-address * --web-viewer-tls off", "or --vrde-auth-type null if you mean it"],
  ["--web-viewer 0 --vrde-property Client/DisableDisplay=1", "would have nothing to show"],
])("%s is refused", async (line, message) => {
  const start = async () => (await webViewerFlags.prepare!(await settingsOf(line), {}))({ machine: {} });
  await expect(start()).rejects.toThrow(message);
});
