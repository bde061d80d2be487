import { CHANNELS } from "../messages.js";

/** The guest's own software decides about processing, as it would with a real card. */
const RAW_AUDIO = { channelCount: CHANNELS, echoCancellation: false, noiseSuppression: false, autoGainControl: false };

/** Asks for the microphone and feeds it to `node`. Returns how to release it, which also works while the user is asked. */
export function openMicrophone(node: AudioWorkletNode, onFailure: (reason: string) => void): () => void {
  let isReleased = false;
  let disconnect = (): void => undefined;

  async function connect(): Promise<void> {
    if (!navigator.mediaDevices) throw new Error("The page is not served over HTTPS or from localhost.");
    const stream = await navigator.mediaDevices.getUserMedia({ audio: RAW_AUDIO });
    const source = (node.context as AudioContext).createMediaStreamSource(stream);
    source.connect(node);
    for (const track of stream.getTracks()) track.onended = () => onFailure("It was unplugged or withdrawn.");
    disconnect = () => {
      source.disconnect();
      for (const track of stream.getTracks()) track.stop();
    };
    if (isReleased) disconnect();
  }

  connect().catch((error: Error) => isReleased || onFailure(error.message));
  return () => {
    isReleased = true;
    disconnect();
  };
}
