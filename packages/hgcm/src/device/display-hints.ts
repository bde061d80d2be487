import { badArgument, checkWholeNumber } from "../errors.js";
import { refuse } from "../status.js";
import { DeviceEvent, RequestType } from "./protocol.js";
import { HEADER_SIZE, withWords, type Request, type RequestTable } from "./request.js";
import type { DeviceCore, HintState } from "./state.js";
import type { DisplayHint } from "./types.js";

const MAX_PIXELS = 32767;
const COLOUR_DEPTHS = [0, 8, 15, 16, 24, 32];
/** The flags of an entry in the list of several monitors. */
const Entry = { PRIMARY: 1, DISABLED: 2, HAS_ORIGIN: 4, HAS_WIDTH: 8, HAS_HEIGHT: 16, HAS_DEPTH: 32 } as const;
const ENTRY_WORDS = 7;

/** The sizes that the host would like the guest's monitors to have. A request that acknowledges the event takes a new hint. */
export class DisplayHints {
  readonly requests: RequestTable = {
    // Width, height, depth and the acknowledgement; then the monitor; then the origin and two flags.
    [RequestType.GET_DISPLAY_CHANGE_REQ]: withWords(4, (request) => void this.giveOne(request, 0)),
    [RequestType.GET_DISPLAY_CHANGE_REQ2]: withWords(5, (request) =>
      request.setWords(4, this.giveAny(request).monitor),
    ),
    [RequestType.GET_DISPLAY_CHANGE_REQEX]: withWords(8, (request) => {
      const { monitor, origin, isEnabled } = this.giveAny(request);
      request.setWords(4, monitor, origin?.x ?? 0, origin?.y ?? 0, Number(isEnabled) | (origin ? 1 << 8 : 0));
    }),
    [RequestType.GET_DISPLAY_CHANGE_REQ_MULTI]: withWords(2, (request) => this.giveAll(request)),
  };

  constructor(
    private readonly core: DeviceCore,
    private readonly monitorCount: number,
  ) {}

  set({ monitor = 0, width, height, bitsPerPixel = 0, isEnabled = true, origin }: DisplayHint): void {
    checkWholeNumber("The monitor", monitor, 0, this.monitorCount - 1);
    checkWholeNumber("The width", width, 0, MAX_PIXELS);
    checkWholeNumber("The height", height, 0, MAX_PIXELS);
    for (const place of origin ? [origin.x, origin.y] : [])
      checkWholeNumber("An origin", place, -MAX_PIXELS, MAX_PIXELS);
    if (!COLOUR_DEPTHS.includes(bitsPerPixel)) {
      throw badArgument(`The bits per pixel must be one of ${COLOUR_DEPTHS.join(", ")}, not ${bitsPerPixel}.`);
    }
    const { registers } = this.core;
    const hint = { monitor, width, height, bitsPerPixel, isEnabled, origin: origin && { ...origin }, isNew: true };
    registers.hints = [...registers.hints.filter((other) => other.monitor !== monitor), hint];
    this.announce();
  }

  /** Raises the event while the guest has a hint to fetch. */
  announce(): void {
    if (this.core.registers.hints.some(({ isNew }) => isNew)) this.core.raise(DeviceEvent.DISPLAY_CHANGE_REQUEST);
  }

  private hintFor(monitor: number): HintState {
    const none = { monitor, width: 0, height: 0, bitsPerPixel: 0, isEnabled: true, origin: undefined, isNew: false };
    return this.core.registers.hints.find((hint) => hint.monitor === monitor) ?? none;
  }

  private giveOne(request: Request, monitor: number): HintState {
    const hint = this.hintFor(monitor);
    request.setWords(0, hint.width, hint.height, hint.bitsPerPixel);
    if (acknowledges(request.word(3))) hint.isNew = false;
    return hint;
  }

  private giveAny(request: Request): HintState {
    const asked = request.word(4) < this.monitorCount ? request.word(4) : 0;
    if (!acknowledges(request.word(3))) return this.giveOne(request, asked);
    const hint = this.giveOne(request, this.core.registers.hints.find(({ isNew }) => isNew)?.monitor ?? asked);
    this.announce();
    return hint;
  }

  /** The acknowledgement, the number of entries, and the entries. */
  private giveAll(request: Request): void {
    const room = request.word(1);
    if (HEADER_SIZE + 4 * (2 + room * ENTRY_WORDS) > request.bytes.length) refuse("VERR_INVALID_PARAMETER");
    const takes = acknowledges(request.word(0));
    const hints = this.core.registers.hints.filter(({ isNew }) => isNew || !takes).slice(0, room);
    request.setWords(1, hints.length, ...hints.flatMap(entryOf));
    if (!takes) return;
    for (const hint of hints) hint.isNew = false;
    this.announce();
  }
}

function acknowledges(word: number): boolean {
  return word === DeviceEvent.DISPLAY_CHANGE_REQUEST;
}

function entryOf({ monitor, width, height, bitsPerPixel, isEnabled, origin }: HintState): number[] {
  const flags =
    (monitor === 0 ? Entry.PRIMARY : 0) |
    (isEnabled ? 0 : Entry.DISABLED) |
    (origin ? Entry.HAS_ORIGIN : 0) |
    (width && Entry.HAS_WIDTH) |
    (height && Entry.HAS_HEIGHT) |
    (bitsPerPixel && Entry.HAS_DEPTH);
  return [flags, monitor, origin?.x ?? 0, origin?.y ?? 0, width, height, bitsPerPixel];
}
