import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import type { Frame, RdpEvent } from "../index.js";
import { type ListenOptions, listenRdp } from "../node/index.js";
import type { ClientName, Desktop, Viewer, ViewerOptions } from "./desktop.js";
import { differingPixels } from "./pictures.js";

export const PATIENCE = { timeout: Number(process.env.VM_RDP_PATIENCE_MS ?? 60_000), interval: 100 };
const keptCertificateFile = join(temporaryDirectory(), "certificate.pem");

/** A server on a free loopback port, for the length of the test. */
export async function serve(options: ListenOptions = {}) {
  const events: RdpEvent[] = [];
  const refusals: string[] = [];
  const listener = await listenRdp({
    port: 0,
    keptCertificateFile,
    onEvent: (event) => events.push(event),
    onRefusal: (reason) => refusals.push(reason),
    ...options,
  });
  onTestFinished(() => listener.close());
  const view = (desktop: Desktop, client: ClientName, viewerOptions?: ViewerOptions) => {
    const viewer = desktop.connect(client, listener.port, viewerOptions);
    onTestFinished(async () => void (await viewer.process.stop()));
    return viewer;
  };
  return { ...listener, events, refusals, view };
}

export function expectToShow(viewer: Viewer, frame: Frame, tolerance = 0) {
  return expect.poll(async () => differingPixels(await viewer.screenshot(), frame, tolerance), PATIENCE).toBe(0);
}
