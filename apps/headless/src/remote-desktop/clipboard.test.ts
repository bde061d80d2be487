import { expect, test } from "vitest";
import { ClipboardBridge } from "./clipboard.js";

function rig(settings = {}) {
  const [log, answers, listeners] = [[], [], {}];
  const guest = {
    mode: "bidirectional",
    isGuestConnected: true,
    text: undefined,
    offerText: (text) => log.push(`guest: ${(guest.text = text)}`),
    onGuestText: (listener) => (listeners.text = listener),
    onGuestConnection: (listener) => (listeners.connection = listener),
    ...settings,
  };
  const bridge = new ClipboardBridge(guest, { setClipboard: (text) => log.push(`clients: ${text}`) }, () => undefined);
  return {
    log,
    answers,
    clientCopies: () => bridge.onClientCopy({ readClipboard: () => new Promise((resolve) => answers.push(resolve)) }),
    clientAnswers: (text) => (answers.shift()(text), new Promise(setImmediate)),
    guestCopies: (text) => listeners.text((guest.text = text)),
    guestConnects: () => listeners.connection((guest.isGuestConnected = true)),
  };
}

test("a client's text is fetched only once the guest takes part, and only if the mode allows it", async () => {
  const [late, oneWay] = [rig({ isGuestConnected: false }), rig({ mode: "guesttohost" })];
  for (const { clientCopies } of [late, oneWay]) clientCopies();
  expect([late.answers, oneWay.answers]).toEqual([[], []]);
  late.guestConnects();
  await late.clientAnswers("a\nb");
  expect(late.log).toEqual(["guest: a\r\nb"]);
});

test("the latest copy wins, whichever side made it, and an echo is no copy", async () => {
  const { log, clientCopies, clientAnswers, guestCopies } = rig();
  clientCopies();
  clientCopies();
  for (const text of ["first", "second"]) await clientAnswers(text);
  clientCopies();
  guestCopies("fourth\r\n");
  await clientAnswers("third");
  clientCopies();
  await clientAnswers("fourth\n");
  expect(log).toEqual(["guest: second", "clients: fourth\r\n"]);
});
