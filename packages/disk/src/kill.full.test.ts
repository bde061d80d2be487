import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { hasTools, startProcess } from "../../../test/support/index.js";
import { openDisk } from "./index.js";
import { hostFiles } from "./node/index.js";
import { contentsOf, MIB, noise, QEMU_TOOLS, workshop } from "./test-support.js";

const STRIDE = 3 * MIB + 512;
const WRITER = `
import { openDisk } from "@vm/disk";
import { hostFiles } from "@vm/disk/node";
const disk = await openDisk(hostFiles, process.argv[2], { access: "write" });
for (let step = 1; step < 300; step++) {
  await disk.write(step * ${STRIDE}, Buffer.alloc(70_000, step));
  if (step % 2 === 0) await disk.flush().then(() => console.log("flushed", step, "."));
}
setInterval(() => {}, 1000);`;

describe.skipIf(!hasTools(QEMU_TOOLS))("after a kill", () => {
  test.each(["raw", "vdi", "vmdk", "vpc", "qcow2"])("%s is unlocked and holds all that was flushed", async (format) => {
    const { at, qemuImg, run } = workshop();
    const stdin = { contents: WRITER, resolveDir: import.meta.dirname };
    const outfile = at("writer.mjs");
    await build({ stdin, outfile, bundle: true, format: "esm", conditions: ["@vm/source"], external: ["node:*"] });
    qemuImg(`create -f ${format} image 1G`);
    const writer = startProcess(process.execPath, [outfile, at("image")], { env: { FORCE_COLOR: "0" } });
    await writer.waitFor(`flushed ${2 + 2 * (noise(format, 1)[0] % 5)} .`);
    await expect(openDisk(hostFiles, at("image"), { access: "write" })).rejects.toMatchObject({ code: "DISK_LOCKED" });
    const { stdout } = await writer.stop("SIGKILL");

    const last = Number(stdout.match(/\d+(?= \.)/g).at(-1));
    const disk = await openDisk(hostFiles, at("image"), { access: "write" });
    for (let step = 1; step <= last; step++) {
      expect((await contentsOf(disk, step * STRIDE, 70_000)).equals(Buffer.alloc(70_000, step))).toBe(true);
    }
    await disk.close();
    run("qemu-io", "-r", "-f", format, "-c", `read -P ${last % 256} ${last * STRIDE} 65536`, "image");
  });
});
