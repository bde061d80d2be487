export { CardStream } from "./card/card-stream.js";
export type { CardStreamSetting, CardStreamState, CardStreamWiring } from "./card/card-stream.js";
export type { AudioConnector, AudioInput, AudioOutput, AudioStream, PDMIAUDIOCONNECTOR, Volume } from "./connector.js";
export { convertPcm } from "./convert/converter.js";
export { decodeSamples, encodeSamples, fillSilence } from "./convert/samples.js";
export { formatProblem, frameBytes, speakersOf, type PcmFormat, type SampleEncoding, type Speaker } from "./format.js";
export type {
  AudioDevice,
  Buffering,
  HostAudio,
  HostAudioFactory,
  HostAudioOptions,
  HostInput,
  HostOutput,
  HostStream,
  HostStreamRequest,
  PDMIHOSTAUDIO,
} from "./host.js";
export { nullAudio } from "./null-audio.js";
export type { LinkStatistics, PcmDump } from "./mixer/link.js";
export {
  AudioMixer,
  type AttachOptions,
  type AudioAttachment,
  type AudioMixerOptions,
  type StreamStatistics,
} from "./mixer/mixer.js";
