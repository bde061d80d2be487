import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { openVirtualBox } from "@vm/main/node";
import { appCommand, startApp, temporaryDirectory } from "../../../test/support/index.js";
import { escapeXml } from "./soap/envelope.js";

export const ODD_NAME = `Zoë's "<b>&amp; 日本`;

export async function registry() {
  const folder = temporaryDirectory();
  const vbox = openVirtualBox({ homeFolder: join(folder, "settings") });
  await vbox.setSystemProperties({ defaultMachineFolder: join(folder, "machines") });
  return { folder, vbox };
}

/** vm-websrv on a free port of loopback. */
export async function startService({ folder, vbox }, ...flags) {
  const env = { VBOX_USER_HOME: vbox.homeFolder, VM_HEADLESS: (await appCommand("vm-headless"))[1] };
  const service = await startApp("vm-websrv", ["--port", "0", ...flags], { cwd: folder, env });
  const [, url] = await service.waitFor(/Listening on (\S+) with/, "stderr");
  return { service, url };
}

export function request(operation, values = {}) {
  const elements = Object.entries(values).flatMap(([name, value]) =>
    [value].flat().map((item) => `<${name}>${escapeXml(String(item))}</${name}>`),
  );
  const call = `<v:${operation} xmlns:v="http://www.virtualbox.org/">${elements.join("")}</v:${operation}>`;
  return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${call}</s:Body></s:Envelope>`;
}

/** A disk whose boot sector prints ">" on the serial port, and then each key that the BIOS reports. */
export function writeEchoDisk(path) {
  const disk = Buffer.alloc(2 ** 20);
  // mov al, ">"; again: mov dx, 0x3f8; out dx, al; xor ah, ah; int 0x16; jmp again
  disk.write("b03ebaf803ee30e4cd16ebf6", "hex");
  disk.writeUInt16LE(0xaa55, 510);
  writeFileSync(path, disk);
  return path;
}
