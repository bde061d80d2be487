import type { Volume } from "@vm/pdm-audio";
import type { Fields, StateOf } from "@vm/ssm";
import { gainFromDecibels } from "../card.js";

/*
 * The codec at address 0 (HD Audio 1.0a §7), made to suit generic drivers:
 *
 *   DAC (2), with an amplifier ──▶ line output (3)          microphone (5) ──▶ ADC (4)
 */

const NODE = { root: 0, functionGroup: 1, dac: 2, lineOut: 3, adc: 4, microphone: 5 };
const NODE_COUNT = 6;

const nodeFields = {
  format: "u16",
  /** The stream's tag in the high four bits, and its first channel in the low ones. */
  streamAndChannel: "u8",
  powerState: { type: "u8", max: 15 },
  pinControl: "u8",
  /** A pin's configuration default, or the function group's subsystem. */
  identity: "u32",
} as const satisfies Fields;

export const codecFields = {
  nodes: { type: "list", of: { type: "struct", fields: nodeFields }, length: NODE_COUNT },
  /** The DAC's, left and right: a mute bit above the gain. */
  amplifier: { type: "bytes", length: 2 },
} as const satisfies Fields;

export type CodecState = StateOf<typeof codecFields>;

// §7.3.3: verbs of four bits have a payload of sixteen, and those of twelve have eight.
const SHORT_VERB = { setFormat: 0x2, setAmplifier: 0x3, getFormat: 0xa, getAmplifier: 0xb };
const VERB = {
  setPowerState: 0x705,
  setStream: 0x706,
  setPinControl: 0x707,
  setConfigurationDefault: 0x71c,
  setSubsystem: 0x720,
  functionReset: 0x7ff,
  getParameter: 0xf00,
  getConnections: 0xf02,
  getPowerState: 0xf05,
  getStream: 0xf06,
  getPinControl: 0xf07,
  getPinSense: 0xf09,
  getConfigurationDefault: 0xf1c,
  getSubsystem: 0xf20,
};
// §7.3.4.
const PARAMETER = {
  vendor: 0x00,
  revision: 0x02,
  subordinates: 0x04,
  groupType: 0x05,
  widget: 0x09,
  pcm: 0x0a,
  streamFormats: 0x0b,
  pin: 0x0c,
  connectionCount: 0x0e,
  powerStates: 0x0f,
  outputAmplifier: 0x12,
};
const WIDGET = { stereo: 0x1, amplifier: 0xc, ownFormats: 0x10, connections: 0x100, input: 0x10_0000, pin: 0x40_0000 };
const PIN = { canOutput: 0x10, canInput: 0x20, inputEnabled: 0x20, outputEnabled: 0x40, present: 0x8000_0000 };
const AMPLIFIER = { output: 0x8000, left: 0x2000, right: 0x1000, mute: 0x80, gain: 0x7f };
/** The amplifier has steps of 1 dB, and the highest leaves samples as they are. */
const UNITY_STEP = 74;
const CODEC_ID = 0x1af4_0022;
/** 16, 24 and 32 bits, at each of the rates from 8 to 192 kHz. */
const FORMATS = { [PARAMETER.pcm]: 0x001a_07ff, [PARAMETER.streamFormats]: 1 };

const PARAMETERS: Record<number, Record<number, number>> = {
  [NODE.root]: { [PARAMETER.vendor]: CODEC_ID, [PARAMETER.revision]: 0x10_0101, [PARAMETER.subordinates]: 0x1_0001 },
  [NODE.functionGroup]: {
    ...FORMATS,
    [PARAMETER.groupType]: 1,
    [PARAMETER.subordinates]: (NODE.dac << 16) | (NODE_COUNT - NODE.dac),
    [PARAMETER.powerStates]: 0b1001,
  },
  [NODE.dac]: {
    ...FORMATS,
    [PARAMETER.widget]: WIDGET.stereo | WIDGET.amplifier | WIDGET.ownFormats,
    [PARAMETER.outputAmplifier]: 0x8003_0000 + (UNITY_STEP << 8) + UNITY_STEP,
  },
  [NODE.lineOut]: {
    [PARAMETER.widget]: WIDGET.pin | WIDGET.stereo | WIDGET.connections,
    [PARAMETER.pin]: PIN.canOutput,
    [PARAMETER.connectionCount]: 1,
  },
  [NODE.adc]: {
    ...FORMATS,
    [PARAMETER.widget]: WIDGET.input | WIDGET.stereo | WIDGET.ownFormats | WIDGET.connections,
    [PARAMETER.connectionCount]: 1,
  },
  [NODE.microphone]: { [PARAMETER.widget]: WIDGET.pin | WIDGET.stereo, [PARAMETER.pin]: PIN.canInput },
};
const SOURCES: Record<number, number> = { [NODE.lineOut]: NODE.dac, [NODE.adc]: NODE.microphone };
/** §7.3.3.31: a green and a pink jack at the rear, which cannot sense a plug. */
const IDENTITIES: Record<number, number> = {
  [NODE.functionGroup]: CODEC_ID,
  [NODE.lineOut]: 0x0101_4110,
  [NODE.microphone]: 0x01a1_9120,
};
const PIN_CONTROLS: Record<number, number> = { [NODE.lineOut]: PIN.outputEnabled, [NODE.microphone]: PIN.inputEnabled };

/** Firmware writes the identities, so they outlast a reset of the codec `before`. */
export function initialCodecState(before?: CodecState): CodecState {
  const nodes = Array.from({ length: NODE_COUNT }, (_, node) => ({
    format: 0x0011,
    streamAndChannel: 0,
    powerState: 0,
    pinControl: PIN_CONTROLS[node] ?? 0,
    identity: before?.nodes[node].identity ?? IDENTITIES[node] ?? 0,
  }));
  return { nodes, amplifier: Uint8Array.of(UNITY_STEP, UNITY_STEP) };
}

/** How a stream with this tag gets through the codec. */
export function codecVolume({ nodes, amplifier }: CodecState, direction: "output" | "input", tag: number): Volume {
  const [converter, pin] = direction === "output" ? [NODE.dac, NODE.lineOut] : [NODE.adc, NODE.microphone];
  const isConnected = tag !== 0 && nodes[converter].streamAndChannel >> 4 === tag;
  if (!isConnected || !(nodes[pin].pinControl & PIN_CONTROLS[pin])) return { muted: true };
  if (direction === "input") return {};
  const gainOf = (setting: number): number =>
    setting & AMPLIFIER.mute ? 0 : gainFromDecibels(Math.min(0, (setting & AMPLIFIER.gain) - UNITY_STEP));
  return { gain: Array.from(amplifier, gainOf) };
}

/** @returns The response, which is 0 for a verb that the node lacks, or `undefined` if no codec has that address. */
export function obeyVerb(state: CodecState, command: number): number | undefined {
  if (command >>> 28 !== 0) return undefined;
  const id = command >>> 20;
  const node = state.nodes[id];
  if (!node) return 0;
  const word = command & 0xffff;
  switch ((command >> 16) & 0xf) {
    case SHORT_VERB.getFormat:
      return node.format;
    case SHORT_VERB.getAmplifier:
      return id === NODE.dac && word & AMPLIFIER.output ? state.amplifier[word & AMPLIFIER.left ? 0 : 1] : 0;
    case SHORT_VERB.setFormat:
      node.format = word;
      return 0;
    case SHORT_VERB.setAmplifier:
      if (id !== NODE.dac || !(word & AMPLIFIER.output)) return 0;
      if (word & AMPLIFIER.left) state.amplifier[0] = word;
      if (word & AMPLIFIER.right) state.amplifier[1] = word;
      return 0;
    default:
      return obeyLongVerb(state, id, (command >> 8) & 0xfff, command & 0xff);
  }
}

function obeyLongVerb(state: CodecState, id: number, verb: number, byte: number): number {
  const node = state.nodes[id];
  const isGroup = id === NODE.functionGroup;
  const identityByte = verb - (isGroup ? VERB.setSubsystem : VERB.setConfigurationDefault);
  if (verb === VERB.setPowerState) node.powerState = byte & 0xf;
  else if (verb === VERB.setStream) node.streamAndChannel = byte;
  else if (verb === VERB.setPinControl) node.pinControl = byte & (PIN_CONTROLS[id] ?? 0);
  else if (verb === VERB.functionReset && isGroup) Object.assign(state, initialCodecState(state));
  else if (id in IDENTITIES && identityByte >= 0 && identityByte < 4) {
    node.identity = ((node.identity & ~(0xff << (8 * identityByte))) | (byte << (8 * identityByte))) >>> 0;
  }
  const responses: Record<number, number | undefined> = {
    [VERB.getParameter]: PARAMETERS[id][byte],
    [VERB.getConnections]: byte === 0 ? SOURCES[id] : 0,
    [VERB.getPowerState]: node.powerState * 0x11,
    [VERB.getStream]: node.streamAndChannel,
    [VERB.getPinControl]: node.pinControl,
    [VERB.getPinSense]: id in PIN_CONTROLS ? PIN.present : 0,
    [isGroup ? VERB.getSubsystem : VERB.getConfigurationDefault]: node.identity,
  };
  return responses[verb] ?? 0;
}
