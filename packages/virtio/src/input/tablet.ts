import { defineUnit, type StateOf } from "@vm/ssm";
import type { VirtioDevice, VirtioLink, Virtqueue } from "../device.js";

/** Linux's event types and codes, which VIRTIO 1.2 §5.8 takes over. */
const EVENT = { sync: 0, key: 1, relative: 2, absolute: 3 };
const AXIS = { x: 0, y: 1, horizontalWheel: 6, wheel: 8 };
/** Left, right, middle, side and extra. */
const BUTTON_CODES = [0x110, 0x111, 0x112, 0x113, 0x114];
const AXIS_MAX = 0x7fff;
const EVENT_BYTES = 8;
const MAX_WAITING_EVENTS = 1024;

/** §5.8.4: the driver writes a question into the first two bytes, and reads the answer from the ninth on. */
const QUESTION = { name: 0x01, identity: 0x03, eventCodes: 0x11, axisRange: 0x12 };
const CONFIG = { answerSize: 2, answer: 8, size: 136 };
const BUS_VIRTUAL = 6;

const tabletUnit = defineUnit({
  name: "virtio-tablet",
  version: 1,
  fields: {
    question: { type: "bytes", length: 2 },
    buttons: "u8",
    /** The events for which the driver has not yet offered a buffer. */
    waiting: {
      type: "list",
      maxLength: MAX_WAITING_EVENTS,
      of: { type: "struct", fields: { type: "u16", code: "u16", value: "s32" } },
    },
  },
});

type TabletState = StateOf<typeof tabletUnit>;
type InputEvent = TabletState["waiting"][number];

const initialState = (): TabletState => ({ question: new Uint8Array(2), buttons: 0, waiting: [] });

/** An absolute pointer with five buttons and two wheels. Until a driver runs it, input is dropped. */
export class VirtioTablet implements VirtioDevice<TabletState> {
  readonly deviceId = 18;
  readonly pciClassCode = 0x09_80_00;
  readonly features: readonly number[] = [];
  readonly unit: VirtioDevice<TabletState>["unit"] = tabletUnit;
  state = initialState();
  private readonly link: VirtioLink;
  private readonly events: Virtqueue;

  constructor(link: VirtioLink) {
    this.link = link;
    this.events = link.addQueue(64, () => this.deliver());
    // The status queue is for lights, and there are none.
    link.addQueue(64, (queue) => {
      for (let request; (request = queue.take());) request.complete(0);
    });
  }

  /** Whether a driver runs it. */
  get isInUse(): boolean {
    return this.link.isRunning;
  }

  /** Points at a fraction, from 0 to 1, of the width and the height. */
  moveTo(x: number, y: number): void {
    const { waiting } = this.state;
    // A position that still waits whole is outdated by the next.
    if (waiting.at(-3)?.type === EVENT.absolute && waiting.at(-2)?.type === EVENT.absolute) waiting.length -= 3;
    const along = (code: number, fraction: number): InputEvent => {
      const value = Math.max(0, Math.min(AXIS_MAX, Math.floor(fraction * (AXIS_MAX + 1)) || 0));
      return { type: EVENT.absolute, code, value };
    };
    this.report([along(AXIS.x, x), along(AXIS.y, y)]);
  }

  /** From bit 0: left, right, middle, back and forward. */
  setButtons(buttons: number): void {
    const events = BUTTON_CODES.map((code, bit) => ({ type: EVENT.key, code, value: (buttons >> bit) & 1 }));
    const changed = events.filter(({ value }, bit) => value !== ((this.state.buttons >> bit) & 1));
    if (this.report(changed)) this.state.buttons = buttons & 0x1f;
  }

  /** Turns the wheels by whole notches. */
  scroll(down: number, right: number): void {
    const events = [
      { type: EVENT.relative, code: AXIS.wheel, value: -down | 0 },
      { type: EVENT.relative, code: AXIS.horizontalWheel, value: right | 0 },
    ];
    this.report(events.filter(({ value }) => value !== 0));
  }

  readConfig(): Uint8Array {
    const { question } = this.state;
    const answer = answerTo(question[0], question[1]);
    const config = new Uint8Array(CONFIG.size);
    config.set(question);
    config[CONFIG.answerSize] = answer.length;
    config.set(answer, CONFIG.answer);
    return config;
  }

  writeConfig(offset: number, bytes: Uint8Array): void {
    bytes.forEach((byte, index) => (this.state.question[offset + index] = byte));
  }

  reset(): void {
    this.state = initialState();
  }

  /** @returns Whether the events were queued. */
  private report(events: InputEvent[]): boolean {
    const { waiting } = this.state;
    if (!this.isInUse || events.length === 0 || waiting.length + events.length >= MAX_WAITING_EVENTS) return false;
    waiting.push(...events, { type: EVENT.sync, code: 0, value: 0 });
    this.deliver();
    return true;
  }

  private deliver(): void {
    const { waiting } = this.state;
    for (let request; waiting.length > 0 && (request = this.events.take());) {
      const [{ type, code, value }] = waiting.splice(0, 1);
      const event = new DataView(new ArrayBuffer(EVENT_BYTES));
      event.setUint16(0, type, true);
      event.setUint16(2, code, true);
      event.setInt32(4, value, true);
      request.complete(request.write(0, new Uint8Array(event.buffer)));
    }
  }
}

function answerTo(question: number, subject: number): Uint8Array {
  const words = (...values: number[]): Uint8Array => Uint8Array.from(values.flatMap((word) => [word, word >> 8]));
  if (question === QUESTION.name) return new TextEncoder().encode("Virtio Tablet");
  if (question === QUESTION.identity) return words(BUS_VIRTUAL, 0x1af4, 3, 1);
  if (question === QUESTION.axisRange && subject <= AXIS.y) return words(0, 0, AXIS_MAX, 0, 0, 0, 0, 0, 0, 0);
  if (question === QUESTION.eventCodes && subject === EVENT.key) return bitmap(BUTTON_CODES);
  if (question === QUESTION.eventCodes && subject === EVENT.relative) return bitmap([AXIS.horizontalWheel, AXIS.wheel]);
  if (question === QUESTION.eventCodes && subject === EVENT.absolute) return bitmap([AXIS.x, AXIS.y]);
  return new Uint8Array(0);
}

function bitmap(codes: number[]): Uint8Array {
  const bytes = new Uint8Array((Math.max(...codes) >> 3) + 1);
  for (const code of codes) bytes[code >> 3] |= 1 << (code & 7);
  return bytes;
}
