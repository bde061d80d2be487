// Clients that were written for VirtualBox list, start, screenshot, type into, snapshot and stop a machine.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "virtualbox-soap";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasTools, runProcess } from "../../../test/support/index.js";
import { ODD_NAME, registry, startService, writeEchoDisk } from "./test-support.js";

/** "hi", pressed and released. */
const KEYS = [0x23, 0xa3, 0x17, 0x97];

async function serveEchoMachine() {
  const home = await registry();
  const { vbox, folder } = home;
  const log = join(folder, "serial.log");
  const draft = vbox.createMachine({ name: ODD_NAME });
  draft.settings.memorySize = 16;
  Object.assign(draft.settings.serialPorts[0], { enabled: true, hostMode: "RawFile", path: log });
  draft.addStorageController("IDE", "IDE");
  const raw = await vbox.openMedium(writeEchoDisk(join(folder, "disk.img")), "HardDisk");
  draft.attachDevice(
    { controller: "IDE", port: 0, device: 0 },
    "HardDisk",
    await raw.cloneTo({ location: join(folder, "disk.vdi") }),
  );
  const machine = await vbox.registerMachine(draft);
  onTestFinished(() => void (machine.state === "Running" && process.kill(machine.sessionPid, "SIGKILL")));
  return { machine, log, ...(await startService(home, "--authentication", "null")) };
}

const ZEEP_CLIENT = `
import base64, json, sys, time, zeep
url, log = sys.argv[1:]
api = zeep.Client(url + "?wsdl").create_service("{http://www.virtualbox.org/}vboxBinding", url)
def finish(progress):
    api.IProgress_waitForCompletion(progress, -1)
    assert api.IProgress_getResultCode(progress) == 0, api.IVirtualBoxErrorInfo_getText(api.IProgress_getErrorInfo(progress))
def wait_for(text):
    while text not in open(log).read(): time.sleep(0.2)
box = api.IWebsessionManager_logon("", "")
[machine] = api.IVirtualBox_getMachines(box)
session = api.IWebsessionManager_getSessionObject(box)
finish(api.IMachine_launchVMProcess(machine, session, "headless", []))
console = api.ISession_getConsole(session)
wait_for(">")
assert api.IKeyboard_putScancodes(api.IConsole_getKeyboard(console), ${JSON.stringify(KEYS)}) == 4
wait_for(">hi")
display = api.IConsole_getDisplay(console)
size = api.IDisplay_getScreenResolution(display, 0)
png = base64.b64decode(api.IDisplay_takeScreenShotToArray(display, 0, size.width, size.height, "PNG"))
finish(api.IMachine_takeSnapshot(api.ISession_getMachine(session), "typed", "", False).returnval)
finish(api.IConsole_powerDown(console))
[drive] = api.IMachine_getMediumAttachments(machine)
try: api.IVirtualBox_findMachine(box, "none")
except zeep.exceptions.Fault as fault: code = fault.detail.findtext(".//resultCode")
print(json.dumps([api.IMachine_getName(machine), png[1:4].decode(), size.width, drive.controller, code]))
api.IWebsessionManager_logoff(box)
`;

describe.skipIf(!hasTools({ "/usr/share/seabios/bios.bin": "seabios" }))("a machine is driven", () => {
  test("by npm's virtualbox-soap, on VirtualBox's WSDL", async () => {
    const { url, log, machine: registered } = await serveEchoMachine();
    const prints = (text) =>
      expect.poll(() => existsSync(log) && readFileSync(log, "latin1"), { timeout: 200_000 }).toContain(text);
    async function finish(started) {
      const progress = await started;
      await progress.waitForCompletion(-1);
      expect(await (await progress.getErrorInfo())?.getText()).toBeUndefined();
      expect([await progress.getResultCode(), Number(await progress.getPercent())]).toEqual([0, 100]);
    }

    const manager = await connect(url);
    const box = await manager.logon("", "");
    const [machine] = await box.getMachines();
    expect([await machine.getName(), await machine.getState()]).toEqual([ODD_NAME, "PoweredOff"]);
    await expect(box.findMachine("none")).rejects.toMatchObject({ code: 0x80bb0001 });
    const session = await manager.getSessionObject(box);
    await finish(machine.launchVMProcess(session, "headless", []));
    const console = await session.getConsole();
    await prints(">");
    await (await console.getKeyboard()).putScancodes(KEYS);
    await prints(">hi");

    const display = await console.getDisplay();
    const { width, height } = await display.getScreenResolution(0);
    const pixels = Buffer.from(await display.takeScreenShotToArray(0, width, height, "BGR0"), "base64");
    expect([Number(width), pixels.length, pixels.includes(0xaa)]).toEqual([720, 4 * 720 * 400, true]);
    const memory = await (await console.getDebugger()).readPhysicalMemory(0x7dfe, 2);
    expect(Buffer.from(memory, "base64").toString("hex")).toBe("55aa");
    const { id, returnval } = await (await session.getMachine()).takeSnapshot("typed", "<&>", false);
    await finish(returnval);
    const snapshot = await machine.getCurrentSnapshot();
    expect([await snapshot.getId(), await snapshot.getDescription(), await snapshot.getOnline()]).toEqual([
      id,
      "<&>",
      true,
    ]);
    await finish(console.powerDown());
    await session.unlockMachine();

    await machine.lockMachine(session, "Write");
    await finish((await session.getMachine()).restoreSnapshot(snapshot));
    await manager.logoff(box);
    expect([registered.state, registered.sessionState]).toEqual(["Saved", "Unlocked"]);
  }, 600_000);

  test.skipIf(!hasTools({ "/usr/lib/python3/dist-packages/zeep": "python3-zeep" }))(
    "by Python's zeep, on our WSDL",
    async () => {
      const { url, log, machine } = await serveEchoMachine();
      const { status, stdout, stderr } = await runProcess("/usr/bin/python3", ["-c", ZEEP_CLIENT, url, log], {
        env: { no_proxy: "127.0.0.1" },
      });
      expect(status, stderr).toBe(0);
      expect(JSON.parse(stdout)).toEqual([ODD_NAME, "PNG", 720, "IDE", String(0x80bb0001 | 0)]);
      expect([machine.state, machine.currentSnapshot.name]).toEqual(["PoweredOff", "typed"]);
    },
    600_000,
  );
});
