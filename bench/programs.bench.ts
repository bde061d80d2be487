// Large, dynamically linked Debian programs in the 64-bit guest, beside QEMU's TCG. The host's own output is the judge.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as support from "../test/support/index.js";
import { benchCommandLine, compare, ourEmulator, qemuEmulator } from "./support/compare.js";

const packageByProgram = {
  "/usr/bin/perl": "perl-base",
  "/usr/bin/python3": "python3-minimal",
  "/usr/bin/gcc": "gcc",
  "/usr/bin/xz": "xz-utils",
  "/usr/bin/sqlite3": "sqlite3",
  "/usr/bin/openssl": "openssl",
};
if (!support.hasTools(packageByProgram) || !support.hasQemu() || !(await support.hasLinuxGuests())) process.exit(1);

const cFunction = (n: number): string => `
  unsigned step${n}(unsigned *values, int count) {
    unsigned sum = ${n};
    for (int i = 0; i < count; i++)
      switch (values[i] % ${(n % 7) + 3}) {
        case 0: sum += values[i] * ${n + 2}; break;
        case 1: sum ^= sum << ${(n % 13) + 1}; break;
        default: for (int j = 0; j < i; j++) values[j] += sum / ${n + 3};
      }
    return sum;
  }`;

const inputs = {
  "words.pl": String.raw`
    my %count;
    for my $n (1 .. 400000) { my $word = sprintf "%x", $n * 7919 % 65521; $word =~ s/(\d)([a-f])/$2$1/g; $count{$word}++ }
    print "$_ $count{$_}\n" for sort keys %count;`,
  "table.py": [
    "table = {}",
    "for n in range(600000):",
    "    key = str(n * 7919 % 65521)",
    "    table[key] = table.get(key, 0.0) + n / 7",
    "print(sorted(table.items())[::500], pow(3, 50000) % 1000003)",
  ].join("\n"),
  "steps.c": Array.from({ length: 80 }, (_, n) => cFunction(n)).join("\n"),
  numbers: Array.from({ length: 200_000 }, (_, n) => `${(n * 7919) % 1_000_003}\n`).join(""),
  "orders.sql": `
    create table orders as with recursive n(id) as (select 1 union all select id + 1 from n where id < 200000)
      select id, id * 7919 % 5003 as customer, hex(id * 31) as note from n;
    create index by_customer on orders(customer, note);
    select customer, count(*), max(note) from orders where note like '%33%' group by customer;`,
};

const gcc = realpathSync("/usr/bin/gcc");
const workloads = {
  perl: "/usr/bin/perl words.pl",
  python3: "/usr/bin/python3 -I -S table.py",
  gcc: `${gcc} -O2 -S -nostdinc -o - steps.c`,
  xz: "/usr/bin/xz -6 -T1 <numbers",
  sqlite3: "/usr/bin/sqlite3 -init /dev/null -batch <orders.sql",
  openssl: "/usr/bin/openssl enc -aes-256-cbc -nosalt -k key -iter 300000 -md sha512 -in numbers",
};

const hostDirectory = support.temporaryDirectory();
for (const [name, contents] of Object.entries(inputs)) writeFileSync(join(hostDirectory, name), contents);
const onHost = (command: string): string =>
  execFileSync("/bin/sh", ["-c", command], { cwd: hostDirectory, env: {}, encoding: "latin1", maxBuffer: 2 ** 26 });
const checksums = Object.entries(workloads).map(([name, command]) => {
  return [name, createHash("md5").update(onHost(command), "latin1").digest("hex").slice(0, 8)];
});

const compiler = onHost(`${gcc} -print-prog-name=cc1`).trim();
const pythonLibrary = onHost(`/usr/bin/python3 -I -S -c 'import os; print(os.path.dirname(os.__file__))'`).trim();
const pythonFiles = ["os.py", "encodings", "lib-dynload"].map((name) => join(pythonLibrary, name));
const files = [
  ...support.hostPrograms(...Object.keys(packageByProgram), gcc, compiler, ...pythonFiles),
  ...Object.entries(inputs).map(([name, contents]) => ({ path: `/root/${name}`, contents })),
];
const steps = Object.entries(workloads).map(
  ([name, command]) => `echo BEGIN ${name}; echo "END ${name} $(${command} | md5sum | cut -c1-8)"`,
);

const job = ["cd /root", ...steps].join("\n");
const guest = { ...(await support.referenceGuest("linux64", { job, files })), append: benchCommandLine };
await compare([await ourEmulator(guest), qemuEmulator(guest)], Object.fromEntries(checksums));
