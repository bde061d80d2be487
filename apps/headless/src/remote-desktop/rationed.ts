import { tellUser } from "../errors.js";

const MESSAGES_PER_MINUTE = 30;

/** Tells the user about `whom`, within a limit: clients, even those that never log in, must not fill a log. */
export function rationedMessages(whom: string): (message: string) => void {
  let [minute, count] = [0, 0];
  return (message) => {
    const now = Math.floor(performance.now() / 60_000);
    [minute, count] = [now, now === minute ? count + 1 : 1];
    if (count <= MESSAGES_PER_MINUTE) tellUser(message);
    else if (count === MESSAGES_PER_MINUTE + 1)
      tellUser(`Further messages about ${whom} are left out for this minute.`);
  };
}
