import type { HostAudio } from "./host.js";

/** The backend that discards what is played. It has no microphone, so guests record silence. */
export const nullAudio: HostAudio = {
  name: "null",
  openOutput: ({ format }) => ({ format, write: () => undefined, close: () => undefined }),
  listDevices: () => Promise.resolve([{ id: "null", name: "Nowhere", direction: "output", isDefault: true }]),
};
