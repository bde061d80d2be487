import type { AudioDevice } from "@vm/pdm-audio";
import { CHANNELS, type ToBackend, type ToPage, type WebAudioLink } from "../messages.js";
import { openMicrophone } from "./microphone.js";
import { PROCESSOR_NAME, WORKLET_SOURCE } from "./worklet.js";

/** The page's end of the Web Audio backend. */
export interface WebAudioConnection {
  /** For `createWebAudio`, here or in a Worker. */
  readonly link: WebAudioLink<MessagePort>;
  /** The guest's sound, already connected to the speakers. Connect an `AnalyserNode` to it for a level meter. */
  readonly node: AudioNode;
  /** Disconnects and releases the microphone. The context stays open. */
  close(): void;
}

const modules = new WeakMap<AudioContext, Promise<void>>();

/**
 * Puts the backend's AudioWorklet into `context`. While the context is suspended, as under blocked autoplay, the
 * guest's sound is dropped: call `context.resume()` in a click. The microphone is asked for when the guest records.
 */
export async function connectWebAudio(context: AudioContext): Promise<WebAudioConnection> {
  if (!modules.has(context)) modules.set(context, addWorkletModule(context));
  await modules.get(context);
  const node = new AudioWorkletNode(context, PROCESSOR_NAME, {
    channelCount: CHANNELS,
    channelCountMode: "explicit",
    outputChannelCount: [CHANNELS],
  });
  node.connect(context.destination);

  const workletChannel = new MessageChannel();
  const pageChannel = new MessageChannel();
  const tellBackend = (message: ToBackend): void => pageChannel.port1.postMessage(message);
  const sendState = (): void => node.port.postMessage({ running: context.state === "running" });
  const sendDevices = (): void => void listDevices().then((devices) => tellBackend({ kind: "devices", devices }));
  sendState();
  node.port.postMessage({ backend: workletChannel.port1 }, [workletChannel.port1]);
  sendDevices();

  const listening = new AbortController();
  context.addEventListener("statechange", sendState, { signal: listening.signal });
  navigator.mediaDevices?.addEventListener("devicechange", sendDevices, { signal: listening.signal });

  let releaseMicrophone: (() => void) | undefined;
  pageChannel.port1.onmessage = ({ data: { enabled } }: MessageEvent<ToPage>) => {
    releaseMicrophone?.();
    releaseMicrophone = enabled
      ? openMicrophone(node, (reason) => tellBackend({ kind: "microphoneFailed", reason }))
      : undefined;
    node.port.postMessage({ recording: enabled });
  };

  return {
    link: { rateHz: context.sampleRate, ports: [workletChannel.port2, pageChannel.port2] },
    node,
    close(): void {
      listening.abort();
      releaseMicrophone?.();
      node.port.postMessage({ running: false, recording: false });
      node.disconnect();
      pageChannel.port1.close();
    },
  };
}

async function addWorkletModule(context: AudioContext): Promise<void> {
  if (!context.audioWorklet) throw new Error("Sound needs a page that is served over HTTPS or from localhost.");
  const url = URL.createObjectURL(new Blob([WORKLET_SOURCE], { type: "text/javascript" }));
  try {
    await context.audioWorklet.addModule(url);
  } finally {
    URL.revokeObjectURL(url);
  }
}

/** Until the user has allowed the microphone, a browser shows one nameless device of each kind. */
async function listDevices(): Promise<AudioDevice[]> {
  const devices = (await navigator.mediaDevices?.enumerateDevices().catch(() => [])) ?? [];
  return (["output", "input"] as const).flatMap((direction) =>
    devices
      .filter(({ kind }) => kind === `audio${direction}`)
      .map(({ deviceId, label }, index) => ({ id: deviceId, name: label, direction, isDefault: index === 0 })),
  );
}
