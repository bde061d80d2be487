import { UsageError } from "../errors.js";
import type { Connect, Flag, FlagGroup, Settings } from "./flag.js";

const serverFlags: Flag[] = [
  {
    usage: "--web-viewer-address <ADDRESS>",
    key: "webViewerAddress",
    type: "text",
    help: "where to listen: loopback (default), an address, or * for all",
  },
  {
    usage: "--web-viewer-origin <ORIGIN>",
    key: "webViewerOrigin",
    type: "texts",
    help: "a site whose pages may embed the viewer; repeatable",
  },
  {
    usage: "--web-viewer-tls <STATE>",
    key: "webViewerTls",
    type: "keyword",
    help: "on or off; by default on beyond loopback",
  },
];

export const webViewerFlags: FlagGroup = {
  heading: "Web viewer:",
  flags: [
    {
      usage: "--web-viewer <PORT>",
      key: "webViewer",
      type: "number",
      help: "show the machine in a browser, with RDP's login; 0 for any port",
    },
    ...serverFlags,
  ],
  prepare: prepareViewer,
};

async function prepareViewer(settings: Settings): Promise<Connect | void> {
  // Loaded here, so that a machine without the viewer starts no slower.
  if (settings.webViewer !== undefined) return (await import("../remote-desktop/web-viewer.js")).prepare(settings);
  const name = serverFlags.find(({ key }) => settings[key] !== undefined)?.usage.split(" ")[0];
  if (name) throw new UsageError(`${name} has no effect without the web viewer. Add --web-viewer PORT.`);
}
