export type { AudioConnector, AudioInput, AudioOutput, AudioStream, PDMIAUDIOCONNECTOR, Volume } from "./connector.js";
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
