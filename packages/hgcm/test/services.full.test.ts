import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { hasLinuxGuests, runProcess, startProcess } from "../../../test/support/index.js";
import { hasClients, startDesktop } from "../../vrdp/src/testing/desktop.js";
import { buildGuestTool, hasCompiler, PATIENCE, startGuest } from "./guest.js";

const SERVICE = `export default () => ({
  name: "Shout",
  connect: () => ({
    async call(call) {
      await new Promise((resolve) => setTimeout(resolve, 5));
      call.setBytes(0, Buffer.from(Buffer.from(call.getBytes(0)).toString().toUpperCase()));
    },
  }),
});`;

describe.skipIf(!hasCompiler() || !(await hasLinuxGuests()))("a program on Linux's /dev/vboxguest", () => {
  let folder, flags, guest;
  const nextEvent = (after, wanted) =>
    vi.waitFor(
      async () => expect((await guest.control("guestevents", { after })).events).toContainEqual(wanted),
      PATIENCE,
    );
  const lastEvent = async () => (await guest.control("guestevents", { timeoutMs: 0 })).last;

  beforeAll(async () => {
    folder = buildGuestTool();
    writeFileSync(join(folder, "shout.mjs"), SERVICE);
    flags = [
      "--share",
      `tools=${folder}`,
      "--hgcm-service",
      join(folder, "shout.mjs"),
      "--state",
      join(folder, "state.sav"),
    ];
    flags.push("--vrde", "on", "--vrde-port", "0");
    guest = await startGuest([...flags, "--guest-property", "/given=a=b"], {
      env: { XDG_CONFIG_HOME: folder },
    });
  }, 600_000);
  afterAll(() => guest?.vm.stop());

  test("sets, gets, lists and deletes properties", async () => {
    await guest.control("guestpropertyset", { name: "/host", value: "wért", flags: "RDONLYGUEST" });
    expect(await guest.run("./tool get /given; ./tool get /host; ./tool set /host x")).toBe(
      "a=b||\nwért|RDONLYGUEST|\nstatus -10",
    );
    expect(await guest.run("./tool set /guest é TRANSIENT; ./tool delete /given; ./tool list '/g*'")).toMatch(
      /^\/guest\|é\|\d{19}\|TRANSIENT\|{5}$/,
    );
    expect(await guest.control("guestpropertyenumerate", { patterns: "/g*" })).toMatchObject([
      { name: "/guest", value: "é" },
    ]);
  });

  test("gives up a wait at its timeout, as the host does", async () => {
    expect(await guest.run("./tool wait /never 100")).toBe("errno 110");
    expect(await guest.control("guestpropertywait", { patterns: "/never", timeoutMs: 10 })).toBeNull();
  });

  test("gets error codes for malformed calls", async () => {
    for (const service of ["VBoxSharedFolders", "VBoxGuestPropSvc"]) {
      expect(await guest.run(`./tool junk ${service}`)).toMatch(/^refused 19\d\d$/);
    }
    expect(await guest.run("./tool junk Absent")).toBe("status -2900");
    expect(guest.vm.stderr).not.toContain("failed");
  });

  test("calls a service that was loaded from a module", async () => {
    expect(await guest.run("./tool call Shout hello")).toBe("HELLO");
  });

  test("gets the host's time, a display hint and credentials", async () => {
    const [beforeMs, timeMs] = [Date.now(), Number(await guest.run("./tool time"))];
    expect(timeMs >= beforeMs && timeMs <= Date.now()).toBe(true);
    await guest.control("setvideomodehint", { width: 1280, height: 720, bitsPerPixel: 32 });
    await guest.control("setcredentials", { user: "John Doe", password: "secret", domain: "HOME" });
    expect(await guest.run("./tool hint; ./tool credentials; ./tool credentials")).toBe(
      "1280x720x32 on 0\nJohn Doe|secret|HOME\n||",
    );
  });

  test("gives up memory to the balloon, and gets it back", async () => {
    // Linux keeps many free pages on lists of each processor, which /proc/meminfo leaves out.
    const freePages = "awk '/pages free|count:/ { sum += $NF } END { print sum }' /proc/zoneinfo";
    const freeMib = async () => Number(await guest.run(freePages)) / 256;
    const before = await freeMib();
    for (const balloonMib of [64, 0]) {
      const after = await lastEvent();
      await guest.control("guestmemoryballoon", { sizeMib: balloonMib });
      await nextEvent(after, { kind: "balloon", balloonMib });
      expect(Math.abs(before - (await freeMib()) - balloonMib)).toBeLessThan(8);
    }
  });

  test.skipIf(!hasClients())("exchanges text with xfreerdp, and follows its pointer", async () => {
    const desktop = await startDesktop();
    onTestFinished(() => desktop.stop());
    const { env } = desktop;
    const port = Number(/listens on 127.0.0.1:(\d+)/.exec(guest.vm.stderr)[1]);
    const viewer = desktop.connect("xfreerdp", port, { flags: ["+clipboard"] });
    await vi.waitFor(() => viewer.focus(), PATIENCE);

    startProcess("xclip", ["-quiet", "-selection", "clipboard", "-i"], { env, input: "héllo\n日本語" });
    await guest.run("./tool paste >pasted");
    expect(readFileSync(join(folder, "pasted"), "utf16le")).toBe("héllo\r\n日本語\0");
    writeFileSync(join(folder, "copied"), "from\r\nthe güest", "utf16le");
    await guest.run("./tool copy <copied");
    const paste = async () => (await runProcess("xclip", ["-selection", "clipboard", "-o"], { env })).stdout;
    await vi.waitFor(async () => expect(await paste()).toBe("from\nthe güest"), PATIENCE);

    await guest.run("modprobe evdev; exec 3</dev/input/$(ls /sys/bus/pci/devices/*08.0/input/*/ | grep ^event)");
    const { width, height } = await viewer.screenshot();
    await desktop.xdotool("mousemove", "--window", await viewer.window(), width / 4, height / 2);
    await guest.run("dd bs=24 count=2 <&3 >events");
    const events = readFileSync(join(folder, "events"));
    expect(events.readInt32LE(20) / 0xffff).toBeCloseTo(0.25, 2);
    expect(events.readInt32LE(44) / 0xffff).toBeCloseTo(0.5, 2);
  });

  test("waits for a property, over a save and a resume", async () => {
    const after = await lastEvent();
    await guest.run("./tool wait '/w*' >/tmp/change &");
    await nextEvent(after, expect.objectContaining({ kind: "property", name: "/marker", value: "/w*" }));
    const hostsWait = guest.control("guestpropertywait", { patterns: "/never" });
    await guest.run("sleep 0.5");
    expect([(await guest.vm.stop("SIGTERM")).status, await hostsWait]).toEqual([0, null]);
    guest = await startGuest(flags, { isResumed: true, env: { XDG_CONFIG_HOME: folder } });
    await guest.control("guestpropertyset", { name: "/woken", value: "up" });
    expect(await guest.run("wait; cat /tmp/change; ./tool get /guest")).toBe("/woken|up||0|\né|TRANSIENT|");
  });

  test("raises an event when a panic stops its heartbeat", async () => {
    expect(await guest.control("gueststatus")).toMatchObject({ runLevel: 1, version: "6.0.0", heartbeat: "alive" });
    const after = await lastEvent();
    guest.vm.write("echo c >/proc/sysrq-trigger\n");
    await nextEvent(after, { kind: "heartbeat", state: "flatlined" });
    await guest.vm.waitFor("heartbeat has stopped", "stderr");
  });
});
