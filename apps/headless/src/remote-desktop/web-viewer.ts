import { loadCertificate } from "@vm/vrdp/node";
import { listenWebViewer, type WebViewerEvent, type WebViewerOptions } from "@vm/web-viewer/node";
import { tellUser, UsageError } from "../errors.js";
import type { Connect, Settings } from "../flags/flag.js";
import { explainListening, loginsOf } from "./logins.js";
import { readListenOptions } from "./options.js";
import { rationedMessages } from "./rationed.js";

const LOOPBACK = /^(|localhost|127(\.\d+){3}|\[?::1\]?)$/i;

/** Checks the `--web-viewer…` flags. The login, the certificate and `Client/DisableInput` are the RDP server's. */
export async function prepare(settings: Settings): Promise<Connect> {
  const { webViewer: port, webViewerOrigin, webViewerTls } = settings;
  const address = String(settings.webViewerAddress ?? "localhost").trim();
  if (typeof port !== "number" || !Number.isInteger(port) || port < 0 || port > 0xffff) {
    throw new UsageError(`--web-viewer takes a port from 0 to 65535, not "${port}".`);
  }
  if (webViewerTls !== undefined && webViewerTls !== "on" && webViewerTls !== "off") {
    throw new UsageError(`--web-viewer-tls must be on or off, not "${webViewerTls}".`);
  }
  const rdp = readListenOptions(settings);
  if (rdp.disable?.includes("display")) {
    throw new UsageError(
      "With Client/DisableDisplay the web viewer would have nothing to show. Leave one of them out.",
    );
  }
  const usesTls = webViewerTls ? webViewerTls === "on" : rdp.certificate !== undefined || !LOOPBACK.test(address);
  const tls = usesTls ? await loadCertificate(rdp).catch(explainListening) : undefined;
  const tell = rationedMessages("web viewers");
  const options: Omit<WebViewerOptions, "machine"> = {
    ...(await loginsOf(settings)),
    port,
    address,
    tls,
    allowPlainText: webViewerTls === "off",
    origins: webViewerOrigin as string[] | undefined,
    viewOnly: rdp.disable?.includes("input"),
    onEvent: (event) => tell(describe(event)),
  };
  return async (session) => {
    const listener = await listenWebViewer({ ...options, machine: session.machine }).catch((error) =>
      explainListening(error, address),
    );
    session.onEnd(() => listener.close());
    tellUser(`The web viewer is at ${listener.url}${tls ? ` Its certificate's SHA-256 is ${tls.fingerprint}.` : ""}`);
  };
}

function describe(event: WebViewerEvent): string {
  if (event.type === "refusal") return `A web viewer at ${event.address} did not get in: ${event.reason}.`;
  const who = event.user ? `The web viewer "${event.user.slice(0, 64)}"` : "A web viewer";
  return `${who} at ${event.address} ${event.type === "connect" ? "is connected" : `is gone: ${event.reason}`}.`;
}
