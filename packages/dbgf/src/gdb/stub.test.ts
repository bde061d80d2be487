import { once } from "node:events";
import { connect } from "node:net";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { hasTools } from "../../../../test/support/index.js";
import { assembleKernel, testMachine } from "../../../machine/src/test-support.js";
import { GdbStub } from "../index.js";
import { listenForGdb } from "../node/index.js";

const frame = (body: string) =>
  `$${body}#${(Buffer.from(body, "latin1").reduce((sum, byte) => sum + byte, 0) % 256).toString(16).padStart(2, "0")}`;

describe.skipIf(!hasTools({ nasm: "nasm" }))("the GDB stub", () => {
  async function attached(source = "exit 1") {
    const { machine, reports } = await testMachine({ kernel: assembleKernel(source) });
    let sent = "";
    const send = (bytes: Uint8Array) => (sent += Buffer.from(bytes).toString("latin1"));
    const stub = new GdbStub(machine.debugger, { send, report: (line) => reports.push(line) });
    function exchange(text: string) {
      sent = "";
      stub.receive(Buffer.from(text, "latin1"));
      return sent;
    }
    return { machine, reports, stub, exchange, ask: (body: string) => exchange(frame(body)).slice(2, -3) };
  }

  test("takes packets in pieces, and repeats an answer when asked", async () => {
    const { exchange } = await attached();
    expect([...`+${frame("qC")}`].map(exchange).join("")).toBe(`+${frame("QC1")}`);
    expect(exchange("-")).toBe(frame("QC1"));
  });

  test("writes escaped binary data, and keeps a breakpoint out of memory", async () => {
    const { ask } = await attached();
    expect(["X5000,4:}\x03}]:\x03", "Z0,5000,1", "Z0,5000,1", "m5000,4", "z0,5000,1", "vFrob"].map(ask)).toEqual([
      ...["OK", "OK", "OK", "237d3a03", "OK", ""],
    ]);
    expect(ask(`G${ask("g")}`)).toBe("OK");
  });

  test.each([
    ["$g#00", "-", /checksum/],
    ["$m0", "", undefined],
    [frame("m".repeat(20_000)), "-", /longer than 16384/],
    ...[
      ["mzz,4", /hexadecimal number/],
      ["m10000000000000000,4", /64 bits/],
      ["M5000,4:00", /announces 4 bytes and has 1/],
      ["P0=1", /hexadecimal bytes/],
      ["G00", /1 bytes of registers/],
      ["p999", /no register/],
      ["Hg7", /no thread 7/],
      ["vCont;t", /actions/],
      ["Z2,5000,0", /size of this range/],
      ["Z2,ffffffffffffffff,8", /runs past/],
    ].map(([body, reason]) => [frame(body), `+${frame("E16")}`, reason]),
  ])("refuses bad packet %#, says why, and the guest runs on", async (text, answer, reason) => {
    const { machine, reports, stub, exchange } = await attached();
    expect(exchange(text)).toBe(answer);
    expect(reports).toEqual(reason ? [expect.stringMatching(reason)] : []);
    stub.disconnect();
    expect(await machine.run()).toEqual({ reason: "debug-exit", status: 3 });
  });

  test("survives random packets and noise", async () => {
    const { machine, reports, stub, exchange, ask } = await attached();
    const starts =
      "? g G p P m M X Z z Z2, Hg Hc T c s vCont; qRcmd, qThreadExtraInfo, qXfer:features:read:target.xml:";
    const rest = fc.array(fc.constantFrom(..."0 1 2 10 ffff ffffffffffffffff -1 , , : = ; } s \xff".split(" ")), {
      maxLength: 6,
    });
    const words =
      "port mmio exec count hits phys phys-write translate arch delete enable from until r 0 1 0xffffffffffffffff";
    const input = fc.oneof(
      fc.tuple(fc.constantFrom(...starts.split(" ")), rest).map(([start, parts]) => frame(start + parts.join(""))),
      fc
        .array(fc.constantFrom(...words.split(" ")), { maxLength: 4 })
        .map((line) => frame(`qRcmd,${Buffer.from(line.join(" ")).toString("hex")}`)),
      fc.string({ unit: fc.constantFrom(..."$#+-\x03g67") }),
    );
    fc.assert(
      fc.property(input, (text) => /^([+-]|\$[^$#]*#\w\w)*$/.test(exchange(text))),
      { seed: 5, numRuns: 1500 },
    );
    exchange("#00");
    expect(ask("qAttached")).toBe("1");
    stub.disconnect();
    expect([machine.debugger.breakpoints.size, machine.debugger.isHalted, reports.length]).toEqual([0, false, 21]);
  });

  test("a port scan, a browser and a second client leave the machine as it is", async () => {
    const { machine, reports } = await attached();
    machine.debugger.halt();
    const server = await listenForGdb(machine.debugger, { port: 0, report: (line) => reports.push(line) });
    onTestFinished(() => server.close());
    const open = () => connect(server.port, "127.0.0.1").resume();
    await once(open().end(), "close");
    await once(open().end(`POST / HTTP/1.1\r\n\r\n${frame("D")}`), "close");
    const first = open();
    first.write(frame("?"));
    await once(first, "data");
    await once(open().end(frame("D")), "close");
    expect([machine.debugger.isHalted, ...reports]).toEqual([
      true,
      expect.stringMatching(/HTTP/),
      expect.stringMatching(/another GDB/),
    ]);
    await expect(listenForGdb(machine.debugger, { port: server.port })).rejects.toThrow(/port is in use/);
    await once(first.end(), "close");
    expect(machine.debugger.isHalted).toBe(false);
  });
});
