import { z } from "zod";
import { type ClientMessage, MAX_TEXT_CHARACTERS } from "../protocol.js";

const credential = z.string().max(512);
const pixel = z.int().min(0).max(0xffff);
const distance = z.number().min(-0xffff).max(0xffff);

const clientMessage = z.discriminatedUnion("type", [
  z.object({ type: z.literal("login"), user: credential, password: credential, domain: credential, monitor: z.int() }),
  z.object({ type: z.literal("painted") }),
  z.object({ type: z.literal("key"), code: z.string().max(64), isDown: z.boolean() }),
  z.object({ type: z.literal("lock"), code: z.enum(["CapsLock", "NumLock"]), isOn: z.boolean() }),
  z.object({ type: z.literal("text"), text: z.string().max(MAX_TEXT_CHARACTERS) }),
  z.object({ type: z.literal("point"), x: pixel, y: pixel }),
  z.object({ type: z.literal("move"), dx: distance, dy: distance }),
  z.object({
    type: z.literal("button"),
    button: z.enum(["left", "right", "middle", "back", "forward"]),
    isDown: z.boolean(),
  }),
  z.object({ type: z.literal("scroll"), down: distance, right: distance }),
]);

/** @returns `undefined` for anything that the protocol does not have. */
export function parseClientMessage(text: string): ClientMessage | undefined {
  try {
    return clientMessage.safeParse(JSON.parse(text)).data;
  } catch {
    return undefined;
  }
}
