import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { hasTools, runProcess } from "../../../../test/support/index.js";
import { manageOnPath } from "../testing/manage.js";
import { hasSshGuest, sshGuestIso, sshKey } from "../testing/ssh-guest.js";

const canRun = hasTools({ packer: "packer" }) && (await hasSshGuest());

test.skipIf(!canRun)("Packer's virtualbox-iso builds an OVA", { timeout: 1_800_000 }, async () => {
  const { ok, info, path, options, stopAll } = await manageOnPath();
  onTestFinished(stopAll);
  const key = sshKey();
  const builder = {
    type: "virtualbox-iso",
    vm_name: "built",
    guest_os_type: "Debian_64",
    iso_url: await sshGuestIso(key.publicKey),
    iso_checksum: "none",
    memory: 256,
    disk_size: 16,
    headless: true,
    guest_additions_mode: "disable",
    boot_wait: "1s",
    boot_command: ["<enter>"],
    ssh_username: "root",
    ssh_private_key_file: key.path,
    ssh_timeout: "15m",
    ssh_handshake_attempts: 1000,
    shutdown_command: "/bin/shutdown",
    format: "ova",
    export_opts: ["--manifest", "--vsys", "0", "--product", "A test"],
  };
  const install = { type: "shell", inline: ["cat .vbox_version >/dev/sda", "sync"] };
  writeFileSync(path("template.json"), JSON.stringify({ builders: [builder], provisioners: [install] }));
  const env = { ...options.env, CHECKPOINT_DISABLE: "1" };
  const { status, stdout, stderr } = await runProcess("packer", ["build", "template.json"], { ...options, env });
  expect(status, stdout + stderr).toBe(0);
  expect(await ok("list", "vms")).toBe("");

  const ova = path("output-virtualbox-iso/built.ova");
  execFileSync("tar", ["-xf", ova], { cwd: path() });
  execFileSync("qemu-img", ["convert", "-O", "raw", path("built-disk001.vmdk"), path("built.raw")]);
  expect(readFileSync(path("built.raw")).toString("latin1", 0, 4)).toBe("7.0.");
  expect(await ok("import", ova)).toContain("Product (ignored): A test");
  expect(await info("built")).toMatchObject({ memory: "256", ostype: "Debian (64-bit)" });
});
