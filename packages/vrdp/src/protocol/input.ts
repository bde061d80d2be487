// Input events on the slow path ([MS-RDPBCGR] §2.2.8.1.1.3) and the fast path (§2.2.8.1.2.2).
import { ProtocolError, type Reader } from "../wire/reader.js";

export type WireInput =
  | { type: "scancode"; code: number; prefix: 0 | 0xe0 | 0xe1; pressed: boolean }
  | { type: "unicode"; unit: number; pressed: boolean }
  | { type: "synchronize"; toggles: number }
  | { type: "mouse" | "extendedMouse"; flags: number; x: number; y: number };

const [KBDFLAGS_EXTENDED, KBDFLAGS_EXTENDED1, KBDFLAGS_RELEASE] = [0x100, 0x200, 0x8000];
const [FASTPATH_RELEASE, FASTPATH_EXTENDED, FASTPATH_EXTENDED1] = [1, 2, 4];

export function decodeSlowPathInput(body: Reader): WireInput[] {
  const events: WireInput[] = [];
  const count = body.u16();
  body.skip(2);
  for (let index = 0; index < count; index++) {
    const [type, flags, first, second] = [body.skip(4).u16(), body.u16(), body.u16(), body.u16()];
    const pressed = !(flags & KBDFLAGS_RELEASE);
    const prefix = flags & KBDFLAGS_EXTENDED1 ? 0xe1 : flags & KBDFLAGS_EXTENDED ? 0xe0 : 0;
    if (type === 0) events.push({ type: "synchronize", toggles: first });
    else if (type === 4) events.push({ type: "scancode", code: first & 0xff, prefix, pressed });
    else if (type === 5) events.push({ type: "unicode", unit: first, pressed });
    else if (type === 0x8001) events.push({ type: "mouse", flags, x: first, y: second });
    else if (type === 0x8002) events.push({ type: "extendedMouse", flags, x: first, y: second });
    else if (type !== 2) throw new ProtocolError(`input event ${type} was not agreed`); // 2 is "unused".
  }
  return events;
}

/** A count of 0 in the PDU's header means that the count starts the body. */
export function decodeFastPathInput(body: Reader, countInHeader: number): WireInput[] {
  return Array.from({ length: countInHeader || body.u8() }, (): WireInput => {
    const header = body.u8();
    const pressed = !(header & FASTPATH_RELEASE);
    const prefix = header & FASTPATH_EXTENDED1 ? 0xe1 : header & FASTPATH_EXTENDED ? 0xe0 : 0;
    switch (header >> 5) {
      case 0:
        return { type: "scancode", code: body.u8(), prefix, pressed };
      case 1:
        return { type: "mouse", flags: body.u16(), x: body.u16(), y: body.u16() };
      case 2:
        return { type: "extendedMouse", flags: body.u16(), x: body.u16(), y: body.u16() };
      case 3:
        return { type: "synchronize", toggles: header & 0x1f };
      case 4:
        return { type: "unicode", unit: body.u16(), pressed };
      default:
        throw new ProtocolError(`fast-path input event ${header >> 5} was not agreed`);
    }
  });
}
