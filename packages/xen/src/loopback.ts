import { PAGE_SIZE } from "@vm/pdm";
import { GUEST_DOMAIN, HOST_DOMAIN } from "./abi/constants.js";
import { fitsInPage } from "./domain/grant-table.js";
import type { XenBackendLink, XenFrontendLink, XenLink, XenStore } from "./links.js";
import { initialStoreState } from "./store/state.js";
import { Store } from "./store/store.js";

type Listener = (() => void) | undefined;

/** Two domains never run inside each other's calls, so every signal waits for a microtask. */
function later(action: () => void): void {
  void Promise.resolve().then(action);
}

function createStore(): XenStore {
  const state = initialStoreState();
  const store = new Store(() => state);
  return {
    read: (path) => store.read(path),
    write: (path, value) => store.write(path, value),
    list: (path) => store.list(path),
    remove: (path) => store.remove(path),
    watch(path, listener) {
      let isWatching = true;
      const unwatch = store.watch(path, (changed) => later(() => isWatching && listener(changed)));
      return () => {
        isWatching = false;
        unwatch();
      };
    },
  };
}

/** Joins a backend and a frontend in memory, with no machine. Events and watches arrive in microtasks. */
export function createXenLoopback(): { backend: XenBackendLink; frontend: XenFrontendLink } {
  const link: XenLink = { store: createStore(), backendDomain: HOST_DOMAIN, frontendDomain: GUEST_DOMAIN };
  const pages = new Map<number, { bytes: Uint8Array; readOnly: boolean }>();
  const channels = new Map<number, { frontend: Listener; backend: Listener }>();
  let lastReference = 0;
  let lastPort = 0;

  const backend: XenBackendLink = {
    ...link,
    readGrant(reference, offset, target) {
      const page = pages.get(reference);
      if (!page || !fitsInPage(offset, target.length)) return false;
      target.set(page.bytes.subarray(offset, offset + target.length));
      return true;
    },
    writeGrant(reference, offset, source) {
      const page = pages.get(reference);
      if (!page || page.readOnly || !fitsInPage(offset, source.length)) return false;
      page.bytes.set(source, offset);
      return true;
    },
    bindChannel(port, onEvent) {
      const channel = channels.get(port);
      if (!channel || channel.backend) return undefined;
      const own = (channel.backend = (): void => onEvent());
      return {
        notify: () => void (channel.backend === own && later(() => channel.frontend?.())),
        close: () => void (channel.backend === own && (channel.backend = undefined)),
      };
    },
  };

  const frontend: XenFrontendLink = {
    ...link,
    grantPage({ readOnly = false } = {}) {
      const [reference, bytes] = [++lastReference, new Uint8Array(PAGE_SIZE)];
      pages.set(reference, { bytes, readOnly });
      return { reference, bytes, revoke: () => void pages.delete(reference) };
    },
    openChannel(onEvent) {
      const port = ++lastPort;
      const channel: { frontend: Listener; backend: Listener } = { frontend: onEvent, backend: undefined };
      channels.set(port, channel);
      return {
        port,
        notify: () => void (channel.frontend && later(() => channel.backend?.())),
        close(): void {
          channels.delete(port);
          channel.frontend = undefined;
        },
      };
    },
  };

  return { backend, frontend };
}
