import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { sharedPath } from "../../../../test/support/index.js";
import { assertInC, constantsOf, hasXenHeaders } from "../../../xen/src/test-support.js";
import * as constants from "./constants.js";
import { rulesOf } from "./dialects.js";
import { SAMPLE_FORMATS } from "./formats.js";
import * as layout from "./layout.js";
import { encodeOpen, encodeRequest, encodeResponse } from "./packets.js";

const { OPERATION, FIELD, STREAM_TYPE } = constants;
const [final, draft] = [rulesOf("final"), rulesOf("draft-v15")];
const offsetsOf = (name, offsets) =>
  Object.entries(offsets).map(([member, at]) => [`offsetof(struct ${name}, ${member})`, at]);
const without = (table, ...names) =>
  Object.fromEntries(Object.entries(table).filter(([name]) => !names.includes(name)));

const sharedFacts = (rules) => [
  ["XENSND_DRIVER_NAME", constants.DRIVER_NAME],
  ["XENSND_LIST_SEPARATOR", rules.listSeparator],
  ["XENSND_STREAM_TYPE_PLAYBACK", STREAM_TYPE.playback],
  ["XENSND_STREAM_TYPE_CAPTURE", STREAM_TYPE.capture],
  ["sizeof(struct xensnd_req)", rules.packetBytes],
  ["sizeof(struct xensnd_resp)", rules.packetBytes],
  ["sizeof(((struct xensnd_resp *)0)->status)", rules.statusBytes],
  ["__CONST_RING_SIZE(xen_sndif, 4096)", layout.ringSlots(rules.packetBytes)],
  ...offsetsOf("xen_sndif_sring", layout.RING),
  ...offsetsOf("xensnd_page_directory", layout.DIRECTORY),
  ...constantsOf("XENSND_OP_", OPERATION).filter(([, number]) => number <= rules.lastOperation),
  ...SAMPLE_FORMATS.flatMap((name, number) => {
    const macro = `XENSND_PCM_FORMAT_${name.replace("float64", "f64").replace("float", "f32").toUpperCase()}`;
    return [
      [macro, number],
      [`${macro}_STR`, name],
    ];
  }),
];

test.skipIf(!hasXenHeaders())("the C compiler agrees on the final ABI, for 32 and 64 bits", () => {
  const facts = [
    ...sharedFacts(final),
    ["XENSND_PROTOCOL_VERSION", constants.PROTOCOL_VERSION],
    ...constantsOf("XENSND_OP_TRIGGER_", constants.TRIGGER),
    ...constantsOf("XENSND_EVT_", constants.EVENT),
    ...constantsOf("XENSND_FIELD_", FIELD),
    ...constantsOf("XEN_", constants.ERRNO),
    ...constantsOf("XenbusState", constants.XENBUS),
    ...offsetsOf("xensnd_req", without(layout.REQUEST, "stream_idx")),
    ...offsetsOf("xensnd_resp", without(layout.RESPONSE, "stream_idx")),
    ...offsetsOf("xensnd_open_req", layout.OPEN),
    ...offsetsOf("xensnd_rw_req", layout.READ_WRITE),
    ...offsetsOf("xensnd_query_hw_param", layout.QUERY),
    ...offsetsOf("xensnd_event_page", layout.EVENT_PAGE),
    ...offsetsOf("xensnd_evt", layout.EVENT_PACKET),
    ["sizeof(struct xensnd_query_hw_param)", layout.QUERY_BYTES],
    ["sizeof(struct xensnd_evt)", layout.EVENT_BYTES],
    ["XENSND_IN_RING_LEN", layout.EVENT_SLOTS],
    ["XENSND_IN_RING_OFFS", layout.eventSlotOffset(layout.EVENT_SLOTS)],
    ["XENSND_EVENT_PAGE_SIZE", constants.PAGE_BYTES],
  ];
  for (const flag of ["-m32", "-m64"])
    expect(() => assertInC(["xen/errno.h", "xen/io/xenbus.h", "xen/io/sndif.h"], facts, [flag])).not.toThrow();
});

test("the draft's packets have 32 bytes, an index and a status of one byte", () => {
  const payload = encodeOpen({
    rateHz: 48_000,
    format: 2,
    channels: 6,
    bufferBytes: 0x1000,
    directory: 9,
    periodBytes: 0,
  });
  const header = { id: 0x1234, operation: 0, streamIndex: 5 };
  const hex = (bytes) => Buffer.from(bytes).toString("hex");
  expect(hex(encodeRequest({ ...header, payload }, draft))).toBe(
    "341200050000000080bb0000020600000010000009".padEnd(64, "0"),
  );
  expect(hex(encodeResponse({ ...header, status: -2, payload: new Uint8Array() }, draft))).toBe(
    "34120005fe".padEnd(64, "0"),
  );
});

const draftHeader = sharedPath("seeds", "021_t.txt");

describe.skipIf(!draftHeader)("the text of draft v15", () => {
  /** The offset of each field in the first diagram after a heading. An octet is 18 characters wide. */
  function diagram(heading) {
    const text = readFileSync(draftHeader, "utf8");
    const [drawing] = /( \* [+|].*\n)+/.exec(text.slice(text.indexOf(heading)));
    const rows = drawing.split("\n").filter((line) => line.startsWith(" * |"));
    const cells = rows.flatMap((line, row) =>
      [...line.slice(3).matchAll(/\| *([\w[\]]+)/g)].map((cell) => [cell[1], 4 * row + Math.round(cell.index / 18)]),
    );
    return without(Object.fromEntries(cells), "reserved");
  }
  const inRequest = (offsets) =>
    Object.fromEntries(Object.entries(offsets).map(([name, at]) => [name, layout.REQUEST.op + at]));

  test("draws the packets as they are laid out", () => {
    const { op, ...header } = layout.REQUEST;
    const { gref_directory, period_sz, ...open } = inRequest(layout.OPEN);
    expect(diagram("have common header")).toEqual(header);
    expect(diagram("Request open")).toMatchObject({ ...open, gref_directory_start: gref_directory });
    expect(diagram("Request read/write")).toEqual({ ...header, ...inRequest(layout.READ_WRITE) });
    expect(diagram("Request set/get volume")).toEqual(header);
    expect(diagram("Response for all requests")).toEqual(without(layout.RESPONSE, "resp"));
    expect(diagram("Shared page for")).toMatchObject({ gref_dir_next_page: 0, "gref[0]": layout.DIRECTORY.gref });
  });

  test.skipIf(!hasXenHeaders())("has the same constants and sizes, as the C compiler reads it", () => {
    const finalOnly = ["BE_VERSIONS", "FE_VERSION", "STREAM_UNIQUE_ID", "EVT_RING_REF", "EVT_EVT_CHNL"];
    const facts = [
      ...sharedFacts(draft),
      ...constantsOf("XENSND_RSP_", constants.DRAFT_STATUS),
      ...constantsOf("XENSND_FIELD_", { ...without(FIELD, ...finalOnly), STREAM_INDEX: constants.DRAFT_INDEX_FIELD }),
      ...constantsOf("XENSND_PATH_", { DEVICE: draft.deviceFolder.slice(1), STREAM: draft.streamFolder.slice(1) }),
    ];
    expect(() => assertInC([draftHeader], facts, ["-I/usr/include/xen/io"])).not.toThrow();
  });
});
