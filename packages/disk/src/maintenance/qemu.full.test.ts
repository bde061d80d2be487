import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import { hasTools, startProcess } from "../../../../test/support/index.js";
import { compactDisk, encryptDisk, mergeIntoParent, resizeDisk } from "../index.js";
import { hostFiles } from "../node/index.js";
import { hashOf, hashOfDisk, MIB, noise, QEMU_TOOLS, workshop, write } from "../test-support.js";

const ENCRYPTER = `
import { encryptDisk } from "@vm/disk";
import { hostFiles } from "@vm/disk/node";
const onProgress = (fraction) => fraction >= 0.5 && process.kill(process.pid, "SIGKILL");
await encryptDisk(hostFiles, process.argv[2], { newPassword: "secret", keyId: "a", onProgress });`;

describe.skipIf(!hasTools(QEMU_TOOLS))("QEMU", () => {
  test.each(["vdi", "vmdk", "vmdk -o subformat=twoGbMaxExtentSparse", "vpc -o force_size", "qcow2"])(
    "reads its %s after it was compacted, resized, encrypted and decrypted",
    async (kind) => {
      const { at, qemuImg } = workshop();
      const model = noise(1, 12 * MIB);
      writeFileSync(at("model"), model);
      qemuImg(`convert -f raw -O ${kind} model image.x`);
      chmodSync(at("image.x"), 0o600);
      await write(hostFiles, at("image.x"), 0, model.subarray(0, 8 * MIB).fill(0));
      await compactDisk(hostFiles, at("image.x"));
      expect(statSync(at("image.x")).size).toBeLessThan(6 * MIB);
      await resizeDisk(hostFiles, at("image.x"), { size: 20 * MIB });
      await encryptDisk(hostFiles, at("image.x"), { newPassword: "a", keyId: "a" });
      await encryptDisk(hostFiles, at("image.x"), { oldPassword: "a" });
      writeFileSync(at("model"), Buffer.concat([model, Buffer.alloc(8 * MIB)]));
      qemuImg("compare -F raw image.x model");
      if (!kind.startsWith("vpc")) qemuImg("check image.x");
      expect(statSync(at("image.x")).mode & 0o777).toBe(0o600);
    },
  );

  test.each(["qcow2", "vmdk", "vmdk -o subformat=streamOptimized"])(
    "reads its chain on a %s after a merge",
    async (kind) => {
      const { at, qemuImg, run } = workshop();
      const [format] = kind.split(" ");
      writeFileSync(at("data"), noise(1, 4 * MIB));
      qemuImg(`convert -f raw -O ${kind} data base.${format}`);
      for (const [name, parent, command] of [
        ["middle", "base", "write -P 0 1M 1M"],
        ["top", "middle", "write -P 5 1500k 1M"],
      ]) {
        qemuImg(`create -f ${format} -F ${format} -b ${parent}.${format} ${name}.${format}`);
        run("qemu-io", "-c", command, `${name}.${format}`);
      }
      qemuImg(`convert top.${format} model`);
      await mergeIntoParent(hostFiles, at(`middle.${format}`), { children: [at(`top.${format}`)] });
      qemuImg(`compare -F raw top.${format} model`);
      qemuImg(`check top.${format}`);
    },
  );

  test("finds an image untouched after a real kill while it was encrypted, and the next try cleans up", async () => {
    const { at, qemuImg } = workshop();
    const stdin = { contents: ENCRYPTER, resolveDir: import.meta.dirname };
    const outfile = at("encrypter.mjs");
    await build({ stdin, outfile, bundle: true, format: "esm", conditions: ["@vm/source"], external: ["node:*"] });
    writeFileSync(at("model"), noise(1, 16 * MIB));
    qemuImg("convert -f raw -O vdi model a.vdi");
    await startProcess(process.execPath, [outfile, at("a.vdi")]).exited;
    qemuImg("compare -F raw a.vdi model");
    expect(readdirSync(at("."))).toContain(".a.vdi.replacement");

    await encryptDisk(hostFiles, at("a.vdi"), { newPassword: "secret", keyId: "a" });
    expect(readdirSync(at(".")).sort()).toEqual(["a.vdi", "a.vdi.keystore", "encrypter.mjs", "model"]);
    expect(await hashOfDisk(hostFiles, at("a.vdi"), { password: "secret" })).toBe(hashOf(readFileSync(at("model"))));
  });
});
