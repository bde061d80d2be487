import { createXenLoopback } from "@vm/xen";
import { expect, test } from "vitest";
import { publishCard } from "../index.js";
import { BACK, connectCard, createCard, DAT, FRONT } from "../test-support.js";

const CARD = {
  shortName: "Car",
  channelsMax: 8,
  sampleRates: [8000, 44_100, 48_000],
  sampleFormats: ["s8", "gsm", "s16_le", "iec958_subframe_le"],
  bufferSize: 262_144,
  devices: [
    {
      name: "Analog",
      channelsMax: 5,
      streams: [
        { direction: "playback", sampleFormats: ["s8", "gsm"], bufferSize: 4096 },
        { direction: "capture", channelsMin: 2, channelsMax: 2 },
      ],
    },
    { sampleRates: [8000], streams: [{ direction: "playback" }] },
  ],
};

test.each([
  ["final", ["0/0", "1"], ","],
  ["draft-v15", ["device/0/stream/0", "device/1"], ";"],
])(
  "%s: settings are inherited and narrowed, without what the mixer cannot convert",
  async (dialect, [stream, device], separator) => {
    const { store, streams } = await connectCard({ dialect, card: CARD });
    const nodes = [
      "sample-formats",
      `${stream}/sample-formats`,
      `${stream}/type`,
      `${stream}/sample-rates`,
      `${device}/sample-rates`,
    ];
    expect(nodes.map((node) => store.read(`${FRONT}/${node}`))).toEqual([
      `s8${separator}s16_le`,
      "s8",
      "p",
      undefined,
      "8000",
    ]);
    expect([`${FRONT}/backend`, `${BACK}/frontend`].map((path) => store.read(path))).toEqual([BACK, FRONT]);
    expect(streams.map(({ offer }) => offer)).toMatchObject([
      { channelsMin: 1, channelsMax: 5, sampleRates: CARD.sampleRates, sampleFormats: ["s8"], bufferSize: 4096 },
      { direction: "capture", channelsMin: 2, channelsMax: 2, sampleFormats: ["s8", "s16_le"], bufferSize: 262_144 },
      { deviceId: 1, streamIndex: 0, channelsMax: 8, sampleRates: [8000], uniqueId: "2" },
    ]);

    const allowed = { format: "s8", rateHz: 44_100, channels: 5, bufferBytes: 4096 };
    for (const beyond of [
      { format: "gsm" },
      { format: "s16_le" },
      { rateHz: 22_050 },
      { channels: 6 },
      { channels: 0 },
      { bufferBytes: 4097 },
      { bufferBytes: 4 },
    ])
      await expect(streams[0].open({ ...allowed, ...beyond })).rejects.toMatchObject({ code: "XEN_SOUND_REFUSED" });
    await streams[0].open(allowed);
  },
);

test("a stream states the defaults that no level overrides", async () => {
  const { store, playback } = await connectCard({ card: { devices: [{ streams: [{ direction: "playback" }] }] } });
  expect(store.read(`${FRONT}/0/0/sample-formats`)).toBe("u8,s16_le");
  await playback.open(DAT);
});

test("the draft's devices have any numbers, and a domain any number of cards", async () => {
  const card = { devices: [7, 2].map((id) => ({ id, streams: [{ direction: "capture" }] })) };
  const { streams, store } = await connectCard({ dialect: "draft-v15", card, cardIndex: 3 });
  expect(streams.map(({ offer }) => offer.deviceId)).toEqual([2, 7]);
  expect(store.list("/local/domain/1/device/vsnd")).toEqual(["3"]);
  for (const stream of streams) await stream.open(DAT);
});

const withStream = (stream, device) => ({
  ...CARD,
  devices: [{ ...device, streams: [{ direction: "playback", ...stream }] }],
});

test.each([
  [withStream({ channelsMax: 6 }, { channelsMax: 5 }), /channelsMax of stream 0 of device 0 is 6.* 1 to 5/],
  [withStream({ channelsMax: 1 }, { channelsMin: 2 }), /channelsMax .* from 2 to 8/],
  [withStream({}, { sampleRates: [96_000] }), /sampleRates of device 0 has 96000/],
  [withStream({ sampleFormats: [] }), /sampleFormats .* is empty/],
  [withStream({ bufferSize: 262_145 }), /bufferSize/],
  [withStream({ direction: "both" }), /direction/],
  [withStream({}, { id: 4 }), /count from 0/],
  [{ ...CARD, sampleFormats: ["mp3"] }, /has mp3/],
  [{ ...CARD, shortName: "é".repeat(16) }, /over 31 bytes/],
  [{ devices: [] }, /1 to 64 streams/],
])("a card that contradicts itself is refused by name, and nothing is written (%#)", (card, message) => {
  const { backend } = createXenLoopback();
  expect(() => publishCard(backend, card)).toThrow(message);
  expect(backend.store.list("/local/domain/1")).toEqual(["domid"]);
});

test("the backend refuses a card that the mixer cannot serve", () => {
  expect(() => createCard({ card: withStream({ sampleFormats: ["gsm"] }) })).toThrow(/converts none of gsm/);
  expect(() => createCard({ card: { ...withStream({}), channelsMax: 9 } })).toThrow(/1 to 8 channels/);
  expect(() => createCard({ dialect: "v15" })).toThrow(/"final" or "draft-v15"/);
});

test.each([
  ["sample-rates", "48000,fast"],
  ["channels-max", "-1"],
  ["0/1/channels-max", "9"],
  ["0/0/type", "x"],
])("the frontend refuses a card whose %s is %s", async (node, value) => {
  const { store, frontend } = createCard();
  store.write(`${FRONT}/${node}`, value);
  await expect(frontend.connect()).rejects.toMatchObject({ code: "XEN_SOUND_BAD_BACKEND" });
});
