import { describe, expect, test } from "vitest";
import { hasTools, temporaryDirectory } from "../../../../../test/support/index.js";
import { resumeMachine } from "../../index.js";
import { createNodeHost, stateFile } from "../../node/index.js";
import { assembleKernel, testMachine } from "../../test-support.js";

/** Makes a 32-bit call with a buffer at a linear address, counts while it waits, and prints the count and the buffer. */
const CALLER = `
  mov dx, 0xcf8
  mov eax, 0x80004010       ; The first BAR of 00:08.0.
  out dx, eax
  mov dx, 0xcfc
  in eax, dx
  and eax, ~3
  mov ebp, eax

  mov dword [0x170000], 0x83            ; 4 MiB pages: at 0, and again at 1 GiB.
  mov dword [0x170000 + 256 * 4], 0x83
  mov eax, 0x170000
  mov cr3, eax
  mov eax, 0x10
  mov cr4, eax
  mov eax, cr0
  bts eax, 31
  mov cr0, eax

  mov edx, ebp
  mov eax, connect
  out dx, eax
  mov eax, [connect.client]
  mov [request.client], eax
  mov eax, request
  out dx, eax
  xor eax, eax
spin: inc eax
  test byte [request.flags], 1
  jz spin
  call hex
  mov eax, [buffer]
  call hex
  power_off
  jmp forever

connect: dd 168, 0x10001, 60, 0, 0, 0, 0, 0, 2
.name: db "Test"
  times 124 db 0
.client: dd 0
request: dd 56, 0x10001, 62, 0, 0, 0
.flags: dd 0, 0
.client: dd 0, 1, 1
  dd 4, 4, 0x40000000 + buffer
buffer: dd 0x12345678`;

const reverse = (call) => call.setBytes(0, call.getBytes(0).reverse());
const serviceOf = (call) => ({ name: "Test", connect: () => ({ call }) });

function slowService(delayMs, onCall = () => undefined) {
  return serviceOf(async (call) => {
    onCall();
    await new Promise((resolve) => setTimeout(resolve, delayMs));
    reverse(call);
  });
}

describe.skipIf(!hasTools({ nasm: "nasm" }))("a guest's call of a service", () => {
  async function run(config) {
    const started = await testMachine({ kernel: assembleKernel(CALLER), ...config });
    await started.machine.run();
    return [started.output, started.machine.now()];
  }

  test("takes the same time on the virtual clock, however long the host takes", async () => {
    const quick = await run({ hgcmServices: [slowService(0)], engine: "interpreter" });
    expect(quick[0]).toBe("00000001 78563412 ");
    expect(await run({ hgcmServices: [slowService(30)] })).toEqual(quick);
  });

  test("is finished before a save, and answered after the resume", async () => {
    const { promise: called, resolve } = withResolvers();
    const config = { kernel: assembleKernel(CALLER), clock: "host", hgcmServices: [slowService(300, resolve)] };
    const { machine } = await testMachine(config);
    const ended = machine.run();
    await called;
    machine.pause();
    const state = stateFile(`${temporaryDirectory()}/state.sav`);
    await machine.save(state, { purpose: "suspend" });
    await ended;

    await expect(resumeMachine(state, {}, createNodeHost())).rejects.toThrow('the HGCM service "Test"');
    const resumed = await resumeMachine(
      state,
      { hgcmServices: [serviceOf(() => expect.unreachable())] },
      createNodeHost(),
    );
    let output = "";
    resumed.serial.onOutput((bytes) => (output += Buffer.from(bytes)));
    await resumed.run();
    expect(output).toMatch(/ 78563412 $/);
  });

  test("finds no device with guestServices off", async () => {
    const kernel = assembleKernel(
      "mov dx, 0xcf8\nmov eax, 0x80004000\nout dx, eax\nmov dx, 0xcfc\nin eax, dx\ncall hex\npower_off",
    );
    expect([(await run({ kernel }))[0], (await run({ kernel, guestServices: false }))[0]]).toEqual([
      "cafe80ee ",
      "ffffffff ",
    ]);
  });

  test.each([
    [{ sharedFolders: [{ name: "a" }] }, "sharedFolders.0.hostPath setting must be text"],
    [{ sharedFolders: [{ name: "a", hostPath: "." }], guestServices: false }, "the machine has no guest services"],
    [{ guestProperties: [{ name: "a*", value: "" }] }, 'unlike "a*"'],
    [{ hgcmServices: ["./absent.mjs"] }, "there is no such file or installed package"],
    [{ hgcmServices: [{}] }, "must be a service or a package's name"],
  ])("%j is refused", async (config, message) => {
    await expect(run(config)).rejects.toMatchObject({
      code: "MACHINE_BAD_CONFIG",
      message: expect.stringContaining(message),
    });
  });
});

function withResolvers() {
  let resolve;
  return { promise: new Promise((settle) => (resolve = settle)), resolve };
}
