import { PAGE_SIZE, type GuestMemory } from "@vm/pdm";
import { checkWholeNumber } from "../errors.js";
import { refuse } from "../status.js";
import { DeviceEvent, RequestType } from "./protocol.js";
import { HEADER_SIZE, isRam, withWords, type Request, type RequestTable } from "./request.js";
import type { DeviceCore } from "./state.js";

/** The balloon grows and shrinks by a MiB at a time. */
const CHUNK_PAGES = 256;
const ZERO_PAGE = new Uint8Array(PAGE_SIZE);

/** Memory that the guest gives up. WebAssembly cannot hand pages back, so they are zeroed, and cost a save nothing. */
export class Balloon {
  readonly requests: RequestTable = {
    [RequestType.GET_MEMBALLOON_CHANGE_REQ]: withWords(3, (request) =>
      request.setWords(0, this.core.registers.balloonTargetMib, this.ramMib),
    ),
    [RequestType.CHANGE_MEMBALLOON]: withWords(2 + 2 * CHUNK_PAGES, (request) => this.change(request)),
  };

  constructor(
    private readonly core: DeviceCore,
    private readonly memory: GuestMemory,
    private readonly ramMib: number,
  ) {}

  setTarget(sizeMib: number): void {
    checkWholeNumber("The balloon's size in MiB", sizeMib, 0, Math.floor(this.ramMib * 0.75));
    const { registers } = this.core;
    registers.balloonTargetMib = sizeMib;
    // Linux's driver handles this event itself, but leaves it to Oracle's system service to ask for it.
    if (registers.eventFilter & DeviceEvent.HGCM) {
      registers.eventFilter = (registers.eventFilter | DeviceEvent.BALLOON_CHANGE_REQUEST) >>> 0;
    }
    this.core.raise(DeviceEvent.BALLOON_CHANGE_REQUEST);
  }

  /** `struct vmmdev_memballoon_change`: a count, a direction and the pages' addresses. */
  private change(request: Request): void {
    const { registers } = this.core;
    const inflates = request.word(1) !== 0;
    const balloonMib = registers.balloonMib + (inflates ? 1 : -1);
    if (request.word(0) !== CHUNK_PAGES || balloonMib < 0 || balloonMib > this.ramMib) refuse("VERR_INVALID_PARAMETER");
    const pages = Array.from({ length: CHUNK_PAGES }, (_, index) =>
      Number(request.view.getBigUint64(HEADER_SIZE + 8 + 8 * index, true)),
    );
    if (!pages.every((page) => page % PAGE_SIZE === 0 && isRam(this.memory, page, PAGE_SIZE))) {
      refuse("VERR_INVALID_POINTER");
    }
    if (inflates) this.zero(pages);
    registers.balloonMib = balloonMib;
    if (balloonMib === registers.balloonTargetMib) this.core.tellHost({ kind: "balloon", balloonMib });
  }

  /** A write to a page that the guest never touched would cost the host a page. */
  private zero(pages: readonly number[]): void {
    const words = new Uint32Array(PAGE_SIZE / 4);
    const bytes = new Uint8Array(words.buffer);
    for (const page of pages) {
      this.memory.read(page, bytes);
      if (words.some((word) => word !== 0)) this.memory.write(page, ZERO_PAGE);
    }
  }
}
