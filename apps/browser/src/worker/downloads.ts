import type { EventSink } from "../protocol.js";
import { fetchGuestIndex, GUEST_FILES } from "../site-files.js";

const NAMES = { linux: "Debian's Linux", bios: "SeaBIOS" };

/** Fetches a guest's files from the site, in the order of `GUEST_FILES`. */
export async function downloadGuest(guest: keyof typeof GUEST_FILES, emit: EventSink): Promise<Uint8Array[]> {
  const step = `Fetching ${NAMES[guest]}`;
  const fail = (cause: Error): never => {
    throw new Error(`${NAMES[guest]} could not be fetched: ${cause.message}. Check the connection, and try again.`);
  };
  const sizes = (await fetchGuestIndex().catch(fail))[guest];
  if (!sizes) throw new Error(`This site was built without ${NAMES[guest]}. The output of its build says why.`);
  const totalBytes = sizes.reduce((sum, size) => sum + size);
  let doneBytes = 0;
  const count = (bytes: number): void =>
    void emit({ type: "progress", step, fraction: (doneBytes += bytes) / totalBytes });
  return Promise.all(GUEST_FILES[guest].map((name, index) => download(name, sizes[index], count))).catch(fail);
}

async function download(name: string, size: number, count: (bytes: number) => void): Promise<Uint8Array> {
  const response = await fetch(`guests/${name}`, { cache: "no-cache" });
  if (!response.ok) throw new Error(`the site answered ${response.status} for ${name}`);
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller): void {
      count(chunk.length);
      controller.enqueue(chunk);
    },
  });
  const bytes = await readAll(response.body!.pipeThrough(counter));
  if (bytes.length !== size) throw new Error(`${name} has ${bytes.length} bytes, not ${size}`);
  return bytes;
}

/** The guest's kernel could do this itself, but takes seconds where the browser takes a moment. */
export function gunzip(bytes: Uint8Array): Promise<Uint8Array> {
  return readAll(new Blob([bytes.slice()]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function readAll(stream: ReadableStream<Uint8Array>): Promise<Uint8Array> {
  return new Uint8Array(await new Response(stream).arrayBuffer());
}
