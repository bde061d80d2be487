import { frameBytes, type HostAudio, type HostInput, type PcmFormat } from "@vm/pdm-audio";
import { openWavFile } from "./source.js";

/**
 * A WAV file as the microphone, on the guest's clock. Every recording hears it from its start, then silence.
 * @throws {@link WavError} at once, if the file cannot be used.
 */
export function createWavInput(path: string): HostAudio & { readonly format: PcmFormat; readonly frameCount: number } {
  const { source, layout, close } = openWavFile(path);
  const { format, dataOffset, dataBytes } = layout;
  let isOpen = true;
  return {
    name: "wav-in",
    format,
    frameCount: dataBytes / frameBytes(format),
    openInput(): HostInput {
      let position = 0;
      return {
        format,
        read(frames: Uint8Array): void {
          if (!isOpen) throw new Error(`${path} is closed.`);
          const length = Math.min(frames.length, dataBytes - position);
          frames.set(source.read(dataOffset + position, length));
          position += length;
        },
        close: () => undefined,
      };
    },
    close(): void {
      if (isOpen) close();
      isOpen = false;
    },
  };
}
