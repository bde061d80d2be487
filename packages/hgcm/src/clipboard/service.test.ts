import { expect, test } from "vitest";
import { ClipboardService, HgcmStatus as Status } from "../index.js";
import { Rig } from "../testing/rig.js";

const TEXT = "héllo\r\n😀";
const encoded = Buffer.from(`${TEXT}\0`, "utf16le");

function start(host = new ClipboardService()) {
  const heard = [];
  host.onGuestText((text) => heard.push(text));
  host.onGuestConnection((isConnected) => heard.push(isConnected));
  const rig = new Rig([host]);
  const client = rig.connect("VBoxSharedClipboard");
  return { host, rig, heard, call: (number, ...parameters) => rig.call(client, number, parameters) };
}

test("a guest that connects later is offered the host's text, and learns its size", () => {
  const host = new ClipboardService();
  host.offerText(TEXT);
  const { call } = start(host);
  expect(call(1, 0, 0).values).toEqual([3, 1]);
  const tooSmall = call(3, 1, Buffer.alloc(2), 0);
  expect([tooSmall.status, tooSmall.values[2]]).toEqual([Status.VINF_BUFFER_OVERFLOW, encoded.length]);
  expect(call(3, 1, Buffer.alloc(encoded.length), 0).values[1]).toEqual(encoded);
  expect(call(3, 2, Buffer.alloc(100), 9).values[2]).toBe(0);
});

test("text that the guest reports is fetched, and other formats are not", () => {
  const { rig, call, heard } = start();
  const wait = call(1, 0, 0);
  call(2, 2);
  rig.pass();
  expect([wait.status, call(1, 0, 0).status]).toEqual([undefined, Status.VERR_RESOURCE_BUSY]);
  call(2, 3);
  rig.pass();
  expect(wait.values).toEqual([2, 1]);
  call(4, 1, Buffer.concat([encoded, Buffer.from("junk!")]));
  rig.reset();
  expect(heard).toEqual([true, TEXT, false]);
});

test.each([
  ["disabled", false, false],
  ["hosttoguest", true, false],
  ["guesttohost", false, true],
  ["bidirectional", true, true],
])("the mode %s lets text pass only its way", (mode, toGuest, toHost) => {
  const { host, call, heard } = start();
  host.offerText(TEXT);
  host.mode = mode;
  expect(call(3, 1, Buffer.alloc(encoded.length), 0).values[1].equals(encoded)).toBe(toGuest);
  call(4, 1, encoded);
  expect(heard.includes(TEXT)).toBe(toHost);
});

test("a saved state holds the guest's wait, and no text", async () => {
  const { host, rig, call } = start();
  host.offerText(TEXT);
  call(1, 0, 0);
  const wait = call(1, 0, 0);
  expect(JSON.stringify(rig.device.state)).not.toContain("héllo");
  const next = new ClipboardService();
  const resumed = await rig.resume([next]);
  expect(next.isGuestConnected).toBe(true);
  next.offerText("more");
  resumed.pass();
  expect([wait.status, wait.values]).toEqual([0, [3, 1]]);
});
