import type { Machine } from "@vm/machine";
import type { RdpClient, RdpEvent } from "@vm/vrdp";
import { type ListenOptions, listenRdp, type RdpListener } from "@vm/vrdp/node";
import { tellUser } from "../errors.js";
import { ClipboardBridge } from "./clipboard.js";
import { Controls } from "./controls.js";
import { explainListening, type Logins } from "./logins.js";
import { rationedMessages } from "./rationed.js";
import { Screens } from "./screens.js";

/** Serves the machine's screens, keyboard, pointer, clipboard and sound until it is closed. */
export async function serveMachine(
  machine: Machine,
  options: ListenOptions,
  { gate, allowAnyone }: Logins,
  onClientsChange: () => void,
): Promise<RdpListener> {
  const tell = rationedMessages("RDP clients");
  const onEvent = (event: RdpEvent, client: RdpClient): void => {
    if (event.type === "clipboard") return clipboard.onClientCopy(client);
    if (event.type !== "connect" && event.type !== "disconnect") return controls.handle(event, client);
    screens.followClients();
    const what = event.type === "connect" ? "is connected" : `is gone: ${event.reason}`;
    tell(`The RDP client "${client.user.slice(0, 64)}" at ${client.address} ${what}.`);
    onClientsChange();
  };
  const listener = await listenRdp({
    ...options,
    authenticator: gate,
    allowAnyone,
    monitors: machine.monitors.length,
    onEvent,
    onRefusal: (reason, address) => tell(`An RDP client at ${address} did not get in: ${reason}.`),
  }).catch((error) => explainListening(error, options.address));
  const { server, addresses, port, fingerprint } = listener;
  const controls = new Controls(machine, tell);
  const screens = new Screens(machine.monitors, server);
  const clipboard = new ClipboardBridge(machine.clipboard, server, tell);
  const audio = machine.audio.attach(server.audio);

  const places = addresses.map((address) => `${address.includes(":") ? `[${address}]` : address}:${port}`);
  const identity = fingerprint ? ` Its certificate's SHA-256 is ${fingerprint}.` : "";
  tellUser(`The RDP server listens on ${places.join(" and ")}.${identity}`);
  return {
    ...listener,
    async close() {
      await listener.close();
      audio.detach();
      clipboard.close();
      controls.close();
    },
  };
}
