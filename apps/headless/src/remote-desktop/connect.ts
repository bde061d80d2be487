import type { RdpClient, RdpEvent } from "@vm/vrdp";
import { type ListenOptions, listenRdp } from "@vm/vrdp/node";
import { tellUser, UsageError } from "../errors.js";
import type { Session } from "../session.js";
import { Controls } from "./controls.js";
import { Screens } from "./screens.js";

/** Clients, even those that never log in, must not be able to fill a log. */
const MESSAGES_PER_MINUTE = 30;

/** Serves the machine's screens, keyboard, pointer and sound for as long as it runs. */
export async function connectRemoteDesktop(session: Session, options: ListenOptions): Promise<void> {
  const { machine } = session;
  const tell = rationed(tellUser);
  const controls = new Controls(machine, tell);
  const onEvent = (event: RdpEvent, client: RdpClient): void => {
    if (event.type !== "connect" && event.type !== "disconnect") return controls.handle(event, client);
    screens.followClients();
    const what = event.type === "connect" ? "is connected" : `is gone: ${event.reason}`;
    tell(`The RDP client "${client.user.slice(0, 64)}" at ${client.address} ${what}.`);
  };
  const listener = await listenRdp({
    ...options,
    monitors: machine.monitors.length,
    onEvent,
    onRefusal: (reason, address) => tell(`An RDP client at ${address} did not get in: ${reason}.`),
  }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "VRDP_OPEN_TO_ANYONE") throw new UsageError(error.message);
    const problem = `Without authentication, anybody who reaches "${options.address}" would control the machine.`;
    throw new UsageError(`${problem} Add --vrde-auth-type external, or --vrde-auth-type null if you mean it.`);
  });
  const { server, addresses, port, fingerprint } = listener;
  const screens = new Screens(machine.monitors, server);
  machine.audio.attach(server.audio);
  session.onEnd(() => listener.close());

  const places = addresses.map((address) => `${address.includes(":") ? `[${address}]` : address}:${port}`);
  const identity = fingerprint ? ` Its certificate's SHA-256 is ${fingerprint}.` : "";
  tellUser(`The RDP server listens on ${places.join(" and ")}.${identity}`);
}

function rationed(tell: (message: string) => void): (message: string) => void {
  let [minute, count] = [0, 0];
  return (message) => {
    const now = Math.floor(performance.now() / 60_000);
    [minute, count] = [now, now === minute ? count + 1 : 1];
    if (count <= MESSAGES_PER_MINUTE) tell(message);
    else if (count === MESSAGES_PER_MINUTE + 1)
      tell("Further messages about RDP clients are left out for this minute.");
  };
}
