import { skipNotices } from "./requirements.js";
import { runDirectory } from "./temporary.js";

/** Makes the run's folder before any worker starts, and ends the run with the list of what was skipped. */
export default function setup(): () => void {
  runDirectory();
  return () => {
    for (const notice of skipNotices()) console.warn(`SKIPPED: ${notice}`);
  };
}
