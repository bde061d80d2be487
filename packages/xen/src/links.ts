// All that the two halves of a paravirtual device need of Xen. A driver that is written against these runs in a
// machine, on the loopback, or on whatever else implements them.

/** The tree of text through which domains find each other. Paths are absolute. */
export interface XenStore {
  read(path: string): string | undefined;
  /** Missing parents are made, with empty values. */
  write(path: string, value: string): void;
  /** The names of a node's children. A missing node has none. */
  list(path: string): string[];
  /** Removes a node with all below it. */
  remove(path: string): void;
  /**
   * Calls back, with the path that changed, after each later change at or below `path`.
   * @returns A function that ends the watch.
   */
  watch(path: string, listener: (path: string) => void): () => void;
}

/** One end of an event channel. */
export interface EventChannel {
  /** Signals the other end. Signals may merge, and one to an end that is closed is lost. */
  notify(): void;
  close(): void;
}

/** Two domains and their store. */
export interface XenLink {
  readonly store: XenStore;
  readonly backendDomain: number;
  readonly frontendDomain: number;
}

/** What a backend sees. A grant is checked at every access, so the frontend can take its page back at any time. */
export interface XenBackendLink extends XenLink {
  /** Copies from a page of 4,096 bytes. @returns False, with nothing copied, unless all of that was granted. */
  readGrant(reference: number, offset: number, target: Uint8Array): boolean;
  /** The same for a write, which a read-only grant refuses. */
  writeGrant(reference: number, offset: number, source: Uint8Array): boolean;
  /** Takes the other end of a port that the frontend has opened. @returns `undefined` if there is no such end. */
  bindChannel(port: number, onEvent: () => void): EventChannel | undefined;
}

/** A page of the frontend's that the backend may use. */
export interface GrantedPage {
  /** Never 0, which protocols take for no page. */
  readonly reference: number;
  readonly bytes: Uint8Array;
  revoke(): void;
}

/** What a frontend sees. */
export interface XenFrontendLink extends XenLink {
  /** A new page of zeros. */
  grantPage(options?: { readOnly?: boolean }): GrantedPage;
  /** A new port for the backend to bind. */
  openChannel(onEvent: () => void): EventChannel & { readonly port: number };
}
