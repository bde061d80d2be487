import { execFileSync } from "node:child_process";
import { createCipheriv, createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { hasLinuxGuests, runApp, temporaryDirectory } from "../../../test/support/index.js";
import { startGuest } from "./guest.js";

const noise = (size) => createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(size));
const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");
const shell = (cwd, line) => execFileSync("sh", ["-c", line], { cwd, encoding: "latin1" });
const DESCRIBE_TREE = String.raw`find . -type l -printf '%p -> %l\n' -o -type f -printf '%p %m %s %Ts\n' -o -printf '%p %m\n' | sort; find . -type f -exec md5sum {} + | sort`;

function makeTree(root) {
  fs.mkdirSync(join(root, "日本語 😀/deep/er"), { recursive: true });
  fs.mkdirSync(join(root, "many"));
  fs.writeFileSync(join(root, "large"), noise(24 * 2 ** 20 + 13));
  fs.writeFileSync(join(root, "日本語 😀/deep/er/back\\slash é"), "deep", { mode: 0o444 });
  fs.writeFileSync(Buffer.from(`${root}/not-utf8-\xff`, "latin1"), "");
  fs.writeFileSync(join(root, "script"), "#!/bin/sh\necho ran\n", { mode: 0o755 });
  fs.utimesSync(join(root, "script"), 1e9, 1e9);
  for (let index = 0; index < 150; index++) fs.writeFileSync(join(root, `many/file-${index}`), `${index}`);
  fs.symlinkSync("日本語 😀/deep", join(root, "link"));
  fs.symlinkSync("nowhere", join(root, "dangling"));
}

describe.skipIf(!(await hasLinuxGuests()))("Linux's vboxsf", () => {
  const [original, outside, fixed, late] = Array.from({ length: 4 }, () => temporaryDirectory());
  const share = join(outside, "share");
  const state = join(temporaryDirectory(), "state.sav");
  const shares = ["--share", `work=${share}`, "--share", `my fixed, é=${fixed}:ro`];
  let guest;

  beforeAll(async () => {
    fs.mkdirSync(share);
    fs.writeFileSync(join(outside, "secret"), "the secret");
    fs.writeFileSync(join(fixed, "file"), "fixed");
    makeTree(original);
    execFileSync("tar", ["-cf", join(fixed, "tree.tar"), "-C", original, "."]);
    guest = await startGuest([...shares, "--state", state]);
  }, 600_000);

  test("unpacks, reads, renames and deletes a tree", async () => {
    expect(await guest.run("mkdir tree && tar -xf /mnt/my*/tree.tar -C tree && mv tree moved")).toBe("");
    expect(shell(join(share, "moved"), DESCRIBE_TREE)).toBe(shell(original, DESCRIBE_TREE));
    const read = "echo 3 >/proc/sys/vm/drop_caches; md5sum <moved/large; moved/script; cat moved/link/er/*";
    expect(await guest.run(read)).toBe(`${md5(fs.readFileSync(join(original, "large")))}  -\nran\ndeep`);
    expect(await guest.run("find moved | wc -l; rmdir moved; rm -r moved")).toMatch(/^161\n.*not empty$/);
    expect(fs.readdirSync(share)).toEqual([]);
  });

  test("appends, truncates, reaches past 4 GiB, and sees the host's changes", async () => {
    await guest.run("echo 12345 >f; truncate -s 3 f; echo 4 >>f; echo far | dd of=sparse bs=1 seek=5G");
    expect([shell(share, "cat f"), shell(share, "stat -c %s sparse; tail -c 4 sparse; rm sparse")]).toEqual([
      "1234\n",
      "5368709124\nfar\n",
    ]);
    fs.writeFileSync(join(share, "f"), "from the host");
    expect(await guest.run("cat f")).toBe("from the host");
    expect(Number(await guest.run("stat -fc %b ."))).toBe(fs.statfsSync(share).blocks);
  });

  test("is not led outside by .. or by links of either side", async () => {
    fs.symlinkSync(join(outside, "secret"), join(share, "absolute"));
    fs.symlinkSync("..", join(share, "up"));
    fs.mkdirSync(join(share, "swapped"));
    await guest.run("ln -s ../secret own; cd swapped");
    fs.rmdirSync(join(share, "swapped"));
    fs.symlinkSync(outside, join(share, "swapped"));
    const output = await guest.run(
      "cat secret; echo >made; cd /mnt/work; cat absolute up/secret own ../secret; echo >up/made",
    );
    expect(output.match(/can't open '.*(secret|absolute|own)'/g)).toHaveLength(5);
    expect(fs.readdirSync(outside)).toEqual(["secret", "share"]);
  });

  test("cannot change a read-only share, even when it is mounted for writing", async () => {
    const before = shell(fixed, DESCRIBE_TREE);
    const changes = "echo x >file; echo x >>file; touch new; mkdir new; rm -f file; mv file new; chmod 777 file";
    const output = await guest.run(`mkdir /rw; mount -t vboxsf "MY FIXED, é" /rw; (cd /rw; ${changes}; cat file)`);
    expect(output.match(/Read-only file system/g)).toHaveLength(7);
    expect([output.endsWith("fixed"), shell(fixed, DESCRIBE_TREE)]).toEqual([true, before]);
  });

  test("mounts a share that is added while it runs, and loses it again", async () => {
    fs.writeFileSync(join(late, "file"), "late");
    expect(await guest.run("mkdir /late; mount -t vboxsf late /late")).toContain("No such file");
    await guest.control("sharedfolderadd", { name: "late", hostPath: late });
    expect(await guest.run("mount -t vboxsf late /late; cat /late/file")).toBe("late");
    await guest.control("sharedfolderremove", { name: "late" });
    expect(await guest.run("cat /late/file")).toContain("No such file");
    expect((await guest.control("sharedfolderlist")).map(({ name }) => name)).toEqual(["work", "my fixed, é"]);
  });

  test("keeps its open files over a save, and gets only the shares that are given again", async () => {
    const contents = noise(40_000);
    fs.writeFileSync(join(share, "input"), contents);
    await guest.run("exec 3<input 4>output; dd bs=5000 count=1 <&3 >&4; mv output renamed");
    expect((await guest.vm.stop("SIGTERM")).status).toBe(0);
    guest = await startGuest([...shares.slice(0, 2), "--state", state], { isResumed: true });
    expect(await guest.run("cat <&3 >&4; cat /rw/file")).toMatch(/^cat: can't open '.rw.file'[^\n]*$/);
    expect(fs.readFileSync(join(share, "renamed"))).toEqual(contents);
    await guest.vm.stop();
  });

  test("--run works on the host's files", async () => {
    const cwd = temporaryDirectory();
    fs.writeFileSync(join(cwd, "in"), "abc");
    const result = await runApp("vm-headless", ["--guest", "linux", "--share", "src=.", "--run", "pwd; rev in >out"], {
      cwd,
    });
    expect(result).toMatchObject({ status: 0, stdout: "/mnt/src\n", stderr: "" });
    expect(fs.readFileSync(join(cwd, "out"), "utf8")).toBe("cba");
  });

  test("a guest that boots afresh mounts its shares too, and takes its address from DHCP", async () => {
    const flags = ["--cold-boot", "--nat-network", "192.168.7.0/24", "--share", `my.é=${fixed}:ro`];
    const { stdout } = await runApp("vm-headless", [...flags, "--run", "pwd; cat file /etc/resolv.conf; ip route"]);
    expect(stdout).toMatch(/^\/mnt\/my.é\nfixednameserver 192.168.7.3\ndefault via 192.168.7.2 [^]* src 192.168.7.15/);
  });
});
