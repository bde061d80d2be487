export { XenSoundBackend, type XenSoundBackendOptions } from "./backend/backend.js";
export type { PcmSettings, SoundCard, SoundDevice, SoundStream, StreamOffer } from "./card/description.js";
export { publishCard, type CardAddress } from "./card/nodes.js";
export { XenSoundError, type XenSoundErrorCode } from "./frontend/errors.js";
export { XenSoundFrontend } from "./frontend/frontend.js";
export type { FrontendStream, OpenOptions } from "./frontend/stream.js";
export type { Dialect } from "./protocol/dialects.js";
export type { SampleFormat } from "./protocol/formats.js";
export type { Interval, ParameterRanges } from "./protocol/packets.js";
