import { XENSTORE } from "../abi/constants.js";
import type { XenStore } from "../links.js";
import { MAX_NODES, type Change, type StoreState } from "./state.js";
import { childrenOf, isValidPath, isWithin, valueAt, withNode, withoutNode, type StoreNode } from "./tree.js";

/** The path that a watch on `watched` reports for a change, if it fires at all. */
export function firedPath(watched: string, { path, isRemoval }: Change): string | undefined {
  if (isWithin(path, watched)) return path;
  return isRemoval && isWithin(watched, path) ? watched : undefined;
}

function checkPath(path: string): string {
  if (!isValidPath(path)) throw new RangeError(`"${path}" is not an absolute path of XenStore.`);
  return path;
}

/** The store as the host uses it, without transactions or permissions. */
export class Store implements XenStore {
  readonly state: () => StoreState;
  private readonly listeners = new Set<(change: Change) => void>();

  constructor(state: () => StoreState) {
    this.state = state;
  }

  read(path: string): string | undefined {
    const value = valueAt(this.state().nodes, checkPath(path));
    return value && new TextDecoder().decode(value);
  }

  write(path: string, value: string): void {
    const bytes = new TextEncoder().encode(value);
    const nodes = withNode(this.state().nodes, checkPath(path), bytes);
    if (bytes.length > XENSTORE.PAYLOAD_MAX || nodes.length > MAX_NODES)
      throw new RangeError(
        `XenStore holds ${MAX_NODES} nodes of ${XENSTORE.PAYLOAD_MAX} bytes, and "${path}" does not fit.`,
      );
    this.commit(nodes, [{ path, isRemoval: false }]);
  }

  list(path: string): string[] {
    return childrenOf(this.state().nodes, checkPath(path));
  }

  remove(path: string): void {
    const { nodes } = this.state();
    if (valueAt(nodes, checkPath(path))) this.commit(withoutNode(nodes, path), [{ path, isRemoval: true }]);
  }

  watch(path: string, listener: (path: string) => void): () => void {
    checkPath(path);
    return this.onChange((change) => {
      const fired = firedPath(path, change);
      if (fired !== undefined) listener(fired);
    });
  }

  onChange(listener: (change: Change) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** Makes all the changes at once, and then tells of each. */
  commit(nodes: StoreNode[], changes: readonly Change[]): void {
    const state = this.state();
    state.nodes = nodes;
    for (const transaction of state.transactions) transaction.isStale = true;
    for (const change of changes) for (const listener of [...this.listeners]) listener(change);
  }
}
