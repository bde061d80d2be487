import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { temporaryDirectory } from "../../../test/support/index.js";
import { BreakpointManager, DebugError, Trace } from "./index.js";
import { openTrace } from "./node/index.js";
import { ScriptedTarget } from "./test-support.js";

const LIST = `# A comment
0000000000000000 A fixed_percpu_data
ffffffff81000000 T _text
ffffffff81000000 T _stext
ffffffffc0001000 t virtio_probe\t[virtio]
                 U undefined
0x7c00
100000 T
100010 main
100020 W std::map<int, "x">::at(int)
100030 t =cmd|' /c calc'!A1
100040 t größe
`;
const CSV = `address,name,hits
0000000000000000,fixed_percpu_data,0
ffffffff81000000,_text,2
ffffffff81000000,_stext,2
ffffffffc0001000,virtio_probe [virtio],1
0x7c00,,1
100000,,0
100010,main,0
100020,"std::map<int, ""x"">::at(int)",0
100030,'=cmd|' /c calc'!A1,0
100040,größe,0
`;

function run(trace: Trace, capacity?: number) {
  const target = new ScriptedTarget();
  trace.start(new BreakpointManager(target, { capacity }));
  for (const address of [0xffffffff81000000n, 0xffffffff81000000n, 0xffffffffc0001000n, 0x7c00n])
    target.execute(address);
}

describe("a trace", () => {
  test("names a bad line by its number, and goes on if it may report it", () => {
    const list = "1000 a\r\n\r\nstart_kernel\r\n12345678901234567 T long\r\n";
    expect(() => new Trace(list)).toThrow(/line 3 .*"start_kernel"/);
    const reports = [];
    expect([...new Trace(list, { report: (line) => reports.push(line) }).rows()]).toHaveLength(1);
    expect(reports).toEqual([expect.stringMatching(/line 3/), expect.stringMatching(/line 4/)]);
  });

  test("reports only the first bad lines", () => {
    const reports = [];
    new Trace(`1000\n${"oops\n".repeat(500)}`, { report: (line) => reports.push(line) });
    expect([reports.length, reports.at(-1)]).toEqual([11, expect.stringMatching(/490/)]);
  });

  test.each([
    ["\n", /no address/],
    ["main\n", /line 1/],
    ["0000000000000000 T _text\n0000000000000000 T _stext\n", /as root/],
    ["ffffffffffffffff B The real System.map is in the linux-image-<version>-dbg package\n", /placeholder/],
  ])("refuses %j", (list, message) => {
    expect(() => new Trace(list, { report: () => undefined })).toThrow(message);
  });

  test("counts what fits in a full table, and says so", () => {
    const reports = [];
    const trace = new Trace(LIST, { report: (line) => reports.push(line) });
    run(trace, 2);
    expect([...trace.rows()].map(({ hits }) => hits)).toEqual([0, 2]);
    expect(reports).toEqual([expect.stringMatching(/full: only the first 2 /)]);
  });

  test("takes a damaged list, or refuses it with its own error", () => {
    const damage = fc.property(
      fc.nat(LIST.length),
      fc.nat(40),
      fc.string({ unit: "binary-ascii" }),
      (at, cut, text) => {
        let trace;
        try {
          trace = new Trace(LIST.slice(0, at) + text + LIST.slice(at + cut));
        } catch (error) {
          return error instanceof DebugError;
        }
        run(trace);
        return (
          trace.toCsv().match(/^(0x)?[\da-f]+,([^",=\n][^",\n]*|"([^"\n]|"")*")?,\d+$/gm).length ===
          [...trace.rows()].length
        );
      },
    );
    fc.assert(damage, { seed: 5, numRuns: 300 });
  });
});

describe("a trace's files", () => {
  function files(contents: string | Buffer) {
    const folder = temporaryDirectory();
    writeFileSync(join(folder, "map"), contents);
    return { folder, list: join(folder, "map"), output: join(folder, "hits.csv") };
  }

  test.each([
    ["as it is", LIST],
    ["with a BOM and CRLF", `\ufeff${LIST.replaceAll("\n", "\r\n")}`],
    ["with CR", LIST.replaceAll("\n", "\r")],
    ["with capital digits and loose spaces", LIST.replace(/^\w+/gm, (word) => ` ${word.toUpperCase()}\t `)],
    ["in UTF-16", Buffer.from(`\ufeff${LIST}`, "utf16le")],
    ["in UTF-16, big-endian with no BOM", Buffer.from(LIST, "utf16le").swap16()],
  ])("a list %s gives the same CSV", async (_, contents) => {
    const { folder, list, output } = files(contents);
    const { trace, save } = await openTrace({ list, output });
    run(trace);
    await save();
    expect(readFileSync(output, "utf8")).toBe(CSV);
    expect(readdirSync(folder).sort()).toEqual(["hits.csv", "map"]);
  });

  test("what cannot be read or written is refused at the start", async () => {
    const { folder, list, output } = files(LIST);
    mkdirSync(join(folder, "sub"));
    symlinkSync(list, join(folder, "link"));
    for (const [change, message] of [
      [{ list: join(folder, "none") }, /read the trace list .* no such file/],
      [{ list: folder }, /it is a folder/],
      [{ list: files(Buffer.from("\x7fELF\x02\x01\x01\0\0")).list }, /what nm prints/],
      [{ list: files(Buffer.from("1000 größe", "latin1")).list }, /Save it as UTF-8/],
      [{ output: join(folder, "none", "hits.csv") }, /write the trace .* no such file/],
      [{ output: join(folder, "sub") }, /not a file's name/],
      [{ output: join(folder, "link") }, /the list itself/],
    ] as const) {
      await expect(openTrace({ list, output, ...change })).rejects.toThrow(message);
    }
  });
});
