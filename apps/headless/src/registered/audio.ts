import createHostAudio from "@vm/audio-host";
import type { AudioAdapter, Frozen } from "@vm/main";
import type { Session } from "../session.js";

/** Each of VirtualBox's drivers but Null stands for the host's speakers and microphone. */
export async function connectHostAudio(session: Session, adapter: Frozen<AudioAdapter>): Promise<void> {
  const { enabled, audioDriver, enabledIn: input, enabledOut: output } = adapter;
  if (!enabled || audioDriver.toLowerCase() === "null" || !(input || output)) return;
  const backend = await createHostAudio();
  const attachment = session.machine.audio.attach(backend, { input, output });
  session.onEnd(async () => {
    attachment.detach();
    await backend.close?.();
  });
}
