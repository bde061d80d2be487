// The requests of Xen's docs/misc/xenstore.txt that an unprivileged domain makes.

import { GUEST_DOMAIN, HOST_DOMAIN, XENSTORE, XS } from "../abi/constants.js";
import { GUEST_HOME, LIMITS, type Change, type Transaction } from "./state.js";
import type { Store } from "./store.js";
import { childrenOf, isValidPath, isWithin, parentOf, valueAt, withNode, withoutNode, type StoreNode } from "./tree.js";

/** Its message is the name of the error, as the guest gets it. */
export class StoreError extends Error {
  constructor(name: "EINVAL" | "EACCES" | "EEXIST" | "ENOENT" | "ENOSPC" | "ENOSYS" | "EBUSY" | "EAGAIN" | "E2BIG") {
    super(name);
  }
}

export function encodeWords(words: readonly string[]): Uint8Array {
  return Uint8Array.from(words.map((word) => `${word}\0`).join(""), (character) => character.charCodeAt(0));
}

export function absolutePath(path: string): string {
  return path.startsWith("/") ? path : `${GUEST_HOME}/${path}`;
}

/** One request, with the tree that it works on: the store's, or its transaction's. */
export class Request {
  readonly store: Store;
  readonly transaction: Transaction | undefined;
  private rest: Uint8Array;

  constructor(store: Store, transactionId: number, payload: Uint8Array) {
    this.store = store;
    this.rest = payload;
    this.transaction = store.state().transactions.find(({ id }) => id === transactionId);
    if (transactionId !== 0 && !this.transaction) throw new StoreError("ENOENT");
  }

  get nodes(): StoreNode[] {
    return (this.transaction ?? this.store.state()).nodes;
  }

  /** The next argument that ends in a zero. */
  word(): string {
    const end = this.rest.indexOf(0);
    if (end < 0) throw new StoreError("EINVAL");
    const word = String.fromCharCode(...this.rest.subarray(0, end));
    this.rest = this.rest.subarray(end + 1);
    return word;
  }

  remainder(): Uint8Array {
    return this.rest.slice();
  }

  path(given: string = this.word()): string {
    const path = absolutePath(given);
    if (!isValidPath(path)) throw new StoreError("EINVAL");
    return path;
  }

  existingPath(): string {
    const path = this.path();
    if (!valueAt(this.nodes, path)) throw new StoreError("ENOENT");
    return path;
  }

  writablePath(): string {
    const path = this.path();
    if (!isWithin(parentOf(path), GUEST_HOME)) throw new StoreError("EACCES");
    return path;
  }

  apply(nodes: StoreNode[], change: Change): void {
    const { transaction } = this;
    if (nodes.length > Math.max(LIMITS.nodes, this.nodes.length)) throw new StoreError("ENOSPC");
    if (!transaction) return this.store.commit(nodes, [change]);
    if (transaction.changes.length === LIMITS.changesInTransaction) throw new StoreError("ENOSPC");
    transaction.nodes = nodes;
    transaction.changes.push(change);
  }
}

/** @returns The reply's words or bytes, by default "OK". */
type Handler = (request: Request) => string[] | Uint8Array | void;

function write(request: Request): void {
  const path = request.writablePath();
  request.apply(withNode(request.nodes, path, request.remainder()), { path, isRemoval: false });
}

function makeDirectory(request: Request): void {
  const path = request.writablePath();
  if (!valueAt(request.nodes, path)) request.apply(withNode(request.nodes, path), { path, isRemoval: false });
}

/** A missing node is no error, as long as its parent is there. */
function remove(request: Request): void {
  const path = request.writablePath();
  if (valueAt(request.nodes, path)) request.apply(withoutNode(request.nodes, path), { path, isRemoval: true });
  else if (!valueAt(request.nodes, parentOf(path))) throw new StoreError("ENOENT");
}

function listDirectory(request: Request): Uint8Array {
  const names = encodeWords(childrenOf(request.nodes, request.existingPath()));
  if (names.length > XENSTORE.PAYLOAD_MAX) throw new StoreError("E2BIG");
  return names;
}

/** The owner, who alone may write, and those who may read. */
function getPermissions(request: Request): string[] {
  return isWithin(parentOf(request.existingPath()), GUEST_HOME)
    ? [`n${GUEST_DOMAIN}`]
    : [`n${HOST_DOMAIN}`, `r${GUEST_DOMAIN}`];
}

function getDomainPath(request: Request): string[] {
  const domainId = request.word();
  if (!/^\d{1,5}$/.test(domainId)) throw new StoreError("EINVAL");
  return [`/local/domain/${Number(domainId)}`];
}

function watch(request: Request): void {
  const [path, token] = [request.word(), request.word()];
  const { watches } = request.store.state();
  request.path(path);
  if (watches.some((other) => other.path === path && other.token === token)) throw new StoreError("EEXIST");
  if (watches.length === LIMITS.watches || token.length > LIMITS.tokenLength) throw new StoreError("E2BIG");
  watches.push({ path, token });
}

function unwatch(request: Request): void {
  const [path, token] = [request.word(), request.word()];
  const { watches } = request.store.state();
  const index = watches.findIndex((other) => other.path === path && other.token === token);
  if (index < 0) throw new StoreError("ENOENT");
  watches.splice(index, 1);
}

function startTransaction({ store, transaction }: Request): string[] {
  const state = store.state();
  if (transaction) throw new StoreError("EBUSY");
  if (state.transactions.length === LIMITS.transactions) throw new StoreError("ENOSPC");
  let id = state.lastTransactionId;
  do id = (id + 1) >>> 0;
  while (id === 0 || state.transactions.some((other) => other.id === id));
  state.lastTransactionId = id;
  state.transactions.push({ id, nodes: state.nodes, changes: [], isStale: false });
  return [String(id)];
}

/** Any other change to the store is a conflict, which the guest meets by trying again. */
function endTransaction(request: Request): void {
  const { store, transaction } = request;
  const verdict = request.word();
  if (verdict !== "T" && verdict !== "F") throw new StoreError("EINVAL");
  if (!transaction) throw new StoreError("ENOENT");
  store.state().transactions = store.state().transactions.filter((other) => other !== transaction);
  if (verdict === "F" || transaction.changes.length === 0) return;
  if (transaction.isStale) throw new StoreError("EAGAIN");
  store.commit(transaction.nodes, transaction.changes);
}

export const HANDLERS: Readonly<Record<number, Handler | undefined>> = {
  [XS.READ]: (request) => valueAt(request.nodes, request.existingPath()),
  [XS.WRITE]: write,
  [XS.MKDIR]: makeDirectory,
  [XS.RM]: remove,
  [XS.DIRECTORY]: listDirectory,
  [XS.GET_PERMS]: getPermissions,
  [XS.GET_DOMAIN_PATH]: getDomainPath,
  [XS.WATCH]: watch,
  [XS.UNWATCH]: unwatch,
  [XS.RESET_WATCHES]: ({ store }) => void Object.assign(store.state(), { watches: [], transactions: [] }),
  [XS.TRANSACTION_START]: startTransaction,
  [XS.TRANSACTION_END]: endTransaction,
};
