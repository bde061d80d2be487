import { frameBytes } from "@vm/pdm-audio";
import type { XenBackendLink } from "@vm/xen";
import type { StreamOffer } from "../card/description.js";
import { OPERATION, TRIGGER } from "../protocol/constants.js";
import type { DialectRules } from "../protocol/dialects.js";
import {
  decodeExtent,
  decodeOpen,
  decodeRanges,
  decodeVolumes,
  encodeRanges,
  encodeVolumes,
} from "../protocol/packets.js";
import type { Extent } from "../protocol/packets.js";
import { Refusal } from "./errors.js";
import { isOffered, narrowRanges } from "./offer.js";
import { append, discard, peek, roomIn } from "./queue.js";
import { checkExtent, readBuffer, readDirectory, writeBuffer } from "./shared-buffer.js";
import { formatOf, initialPcmState, type PcmState } from "./state.js";

/** What a request works on. */
export interface Target {
  readonly link: XenBackendLink;
  readonly rules: DialectRules;
  readonly offer: StreamOffer;
  /** `undefined` while the stream is closed. */
  readonly pcm: PcmState | undefined;
  /** Opens the stream anew, or closes it. */
  replace(pcm: PcmState | undefined): void;
  stop(pcm: PcmState): void;
}

/** The request is to be tried again when so much more sound has been played or recorded. */
export interface Wait {
  readonly waitBytes: number;
}

/** @returns The response's payload, if it has one. To fail, it throws a `Refusal`. */
type Operation = (target: Target, payload: Uint8Array) => Uint8Array | Wait | void;

function opened({ pcm }: Target): PcmState {
  if (!pcm) throw new Refusal("EBADF");
  return pcm;
}

/** Linux opens a stream again without closing it when a program sets its parameters twice. */
function open(target: Target, payload: Uint8Array): void {
  const request = decodeOpen(payload, target.rules);
  if (!isOffered(target.offer, request)) throw new Refusal("EINVAL");
  target.replace(initialPcmState(request, readDirectory(target.link, request.directory, request.bufferBytes)));
}

/** A frontend of the draft cannot learn when all has been played, so its close waits for that. */
function close(target: Target): Wait | void {
  const { pcm, rules, offer } = target;
  const drains = pcm && !rules.hasEvents && offer.direction === "playback";
  const waitBytes = drains ? pcm.queue.length - (pcm.queue.length % frameBytes(formatOf(pcm))) : 0;
  if (waitBytes > 0) return { waitBytes };
  target.replace(undefined);
}

/** Checks a read or a write. In the draft the first one starts the stream. */
function beginTransfer(target: Target, payload: Uint8Array, direction: StreamOffer["direction"]): [PcmState, Extent] {
  const [pcm, extent] = [opened(target), decodeExtent(payload)];
  if (target.offer.direction !== direction) throw new Refusal("EINVAL");
  checkExtent(pcm, extent);
  if (!target.rules.hasEvents) pcm.phase = "running";
  return [pcm, extent];
}

function write(target: Target, payload: Uint8Array): Wait | void {
  const [pcm, extent] = beginTransfer(target, payload, "playback");
  const waitBytes = extent.length - roomIn(pcm.queue);
  if (waitBytes > 0 && pcm.phase !== "running") throw new Refusal("ENOSPC");
  if (waitBytes > 0) return { waitBytes };
  append(pcm.queue, readBuffer(target.link, pcm, extent));
}

function read(target: Target, payload: Uint8Array): Wait | void {
  const [pcm, { offset, length }] = beginTransfer(target, payload, "capture");
  const waitBytes = length - pcm.queue.length;
  if (waitBytes > 0 && pcm.phase !== "running") throw new Refusal("ENODATA");
  if (waitBytes > 0) return { waitBytes };
  const bytes = new Uint8Array(length);
  peek(pcm.queue, bytes);
  writeBuffer(target.link, pcm, offset, bytes);
  discard(pcm.queue, length);
}

/** Where the buffer holds a value for each channel. */
function locateControls(target: Target, payload: Uint8Array, bytesPerChannel: number): [PcmState, Extent] {
  const pcm = opened(target);
  const length = bytesPerChannel * pcm.channels;
  const given = target.rules.placesControls ? decodeExtent(payload) : { offset: 0, length };
  checkExtent(pcm, given);
  if (given.length < length) throw new Refusal("EINVAL");
  return [pcm, { offset: given.offset, length }];
}

function setVolume(target: Target, payload: Uint8Array): void {
  const [pcm, extent] = locateControls(target, payload, 4);
  decodeVolumes(readBuffer(target.link, pcm, extent)).forEach(
    (volume, channel) => (pcm.controls[channel].volume = volume),
  );
}

function getVolume(target: Target, payload: Uint8Array): void {
  const [pcm, { offset }] = locateControls(target, payload, 4);
  writeBuffer(target.link, pcm, offset, encodeVolumes(pcm.controls.map(({ volume }) => volume)));
}

function setMuted(isMuted: boolean): Operation {
  return (target, payload) => {
    const [pcm, extent] = locateControls(target, payload, 1);
    readBuffer(target.link, pcm, extent).forEach((isChosen, channel) => {
      if (isChosen) pcm.controls[channel].isMuted = isMuted;
    });
  };
}

/** An absent cell is refused. After a suspend, Linux starts a paused stream instead of resuming it. */
const TRANSITIONS: Record<PcmState["phase"], Record<number, PcmState["phase"] | undefined>> = {
  stopped: { [TRIGGER.START]: "running", [TRIGGER.STOP]: "stopped" },
  running: { [TRIGGER.PAUSE]: "paused", [TRIGGER.STOP]: "stopped" },
  paused: { [TRIGGER.RESUME]: "running", [TRIGGER.START]: "running", [TRIGGER.STOP]: "stopped" },
};

function trigger(target: Target, [type]: Uint8Array): void {
  const pcm = opened(target);
  const phase = TRANSITIONS[pcm.phase][type];
  if (!phase) throw new Refusal("EINVAL");
  // What was recorded before a stop can be read until the next start.
  if (type === TRIGGER.START && target.offer.direction === "capture") discard(pcm.queue, pcm.queue.length);
  if (phase === "stopped") target.stop(pcm);
  else pcm.phase = phase;
}

export const OPERATIONS: Readonly<Record<number, Operation>> = {
  [OPERATION.OPEN]: open,
  [OPERATION.CLOSE]: close,
  [OPERATION.READ]: read,
  [OPERATION.WRITE]: write,
  [OPERATION.SET_VOLUME]: setVolume,
  [OPERATION.GET_VOLUME]: getVolume,
  [OPERATION.MUTE]: setMuted(true),
  [OPERATION.UNMUTE]: setMuted(false),
  [OPERATION.TRIGGER]: trigger,
  [OPERATION.HW_PARAM_QUERY]: ({ offer }, payload) => encodeRanges(narrowRanges(offer, decodeRanges(payload))),
};
