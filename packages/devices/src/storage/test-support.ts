import { createHash } from "node:crypto";

/** A medium of noise. Requests wait until `serve` is called. */
export function testPort(size, readOnly = false) {
  const bytes = createHash("shake128", { outputLength: size }).digest();
  const waiting = new Set<{ request; done }>();
  const port = {
    bytes,
    waiting,
    served: [],
    isBroken: false,
    medium: { size, readOnly },
    submit(request, done) {
      const entry = { request, done };
      waiting.add(entry);
      return () => void waiting.delete(entry);
    },
    serve() {
      for (const entry of waiting) {
        const { kind, offset, bytes: buffer } = entry.request;
        const succeeds = !port.isBroken && (kind === "flush" || offset + buffer.length <= size);
        if (succeeds && kind === "read") buffer.set(bytes.subarray(offset, offset + buffer.length));
        if (succeeds && kind === "write") bytes.set(buffer, offset);
        waiting.delete(entry);
        port.served.push(kind);
        entry.done(succeeds);
      }
    },
  };
  return port;
}

/** Gives a bench 1 MiB of RAM. */
export function addRam({ memory }) {
  const block = memory.allocate("ram", 2 ** 20);
  memory.map(0, block);
  return Buffer.from(block.bytes.buffer, block.bytes.byteOffset, block.bytes.length);
}

/** As a save and a resume would: whatever the host was asked is forgotten. */
export function restore(device) {
  const state = structuredClone(device.state);
  device.reset();
  device.state = state;
  device.resynchronize();
}
