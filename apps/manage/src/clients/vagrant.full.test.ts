import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { hasTools, runProcess } from "../../../../test/support/index.js";
import { manageOnPath } from "../testing/manage.js";
import { hasSshGuest, sshGuestBox, sshKey } from "../testing/ssh-guest.js";

/** The guest is no distribution, and has no sudo or bash. All else is as Vagrant has it by default, the synced folder included. */
const vagrantfile = (key) => `Vagrant.configure("2") do |config|
  config.vm.box = "ssh-guest"
  config.vm.guest = :linux
  config.vm.boot_timeout = 900
  config.ssh.username = "root"
  config.ssh.private_key_path = "${key}"
  config.ssh.shell = "sh -l"
  config.ssh.sudo_command = "%c"
end
`;

/** After the boot Vagrant kills a thread of its own, which on a busy host may be holding its index of machines. */
const retry = { count: 1, condition: /requested machine because it is locked/ };

const canRun = hasTools({ vagrant: "vagrant" }) && (await hasSshGuest());

test.skipIf(!canRun)("Vagrant takes a box from up to destroy", { timeout: 1_800_000, retry }, async () => {
  const { ok, path, files, options, stopAll } = await manageOnPath();
  onTestFinished(stopAll);
  const key = sshKey();
  mkdirSync(path("project"));
  writeFileSync(path("project/Vagrantfile"), vagrantfile(key.path));
  const env = { ...options.env, VAGRANT_DEFAULT_PROVIDER: "virtualbox", VAGRANT_CHECKPOINT_DISABLE: "1" };
  async function vagrant(...words) {
    const { status, stdout, stderr } = await runProcess("vagrant", words, { cwd: path("project"), env });
    expect(status, `vagrant ${words.join(" ")}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }
  const ssh = (command) => vagrant("ssh", "-c", command, "--", "-T");

  await vagrant("box", "add", "--name", "ssh-guest", await sshGuestBox(key.publicKey));
  await vagrant("up");
  expect(await ssh("echo ram1 >/tmp/a; echo disk1 >a; uname -s | tee /vagrant/from-guest")).toBe("Linux\n");
  expect(readFileSync(path("project/from-guest"), "utf8")).toBe("Linux\n");

  await vagrant("snapshot", "save", "first");
  await ssh("echo ram2 >/tmp/a; echo disk2 >a; echo late >b");
  await vagrant("snapshot", "restore", "first");
  await vagrant("suspend");
  expect(await ok("list", "runningvms")).toBe("");
  await vagrant("resume");
  const command =
    "echo 3 >/proc/sys/vm/drop_caches; cat /tmp/a a /vagrant/from-guest; ls ?; echo packaged-$((6 * 7)) >a";
  expect(await ssh(command)).toBe("ram1\ndisk1\nLinux\na\n");

  expect(await vagrant("halt")).not.toContain("Forcing");
  await vagrant("package", "--output", path("new.box"));
  execFileSync("tar", ["-xf", path("new.box")], { cwd: path() });
  execFileSync("qemu-img", ["convert", "-O", "raw", path("box-disk001.vmdk"), path("packaged.raw")]);
  expect(readFileSync(path("packaged.raw")).includes("packaged-42")).toBe(true);
  expect(await ok("import", "--dry-run", "box.ovf")).toContain("Guest memory: 256 MB");

  await vagrant("destroy", "--force");
  expect([await ok("list", "vms"), await ok("list", "hdds"), files("VirtualBox VMs")]).toEqual(["", "", []]);
});
