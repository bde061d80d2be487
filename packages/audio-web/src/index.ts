export { createWebAudio } from "./backend.js";
export type { WebAudioLink, WebAudioPort } from "./messages.js";
