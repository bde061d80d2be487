import type { StateOf } from "@vm/ssm";
import { GUEST_DOMAIN, XENSTORE } from "../abi/constants.js";
import { xsd_sockmsg } from "../abi/structures.js";
import { isValidPath, withNode } from "./tree.js";

/** Relative paths start here, and the guest may write nowhere else. */
export const GUEST_HOME = `/local/domain/${GUEST_DOMAIN}`;
export const HEADER = xsd_sockmsg[64];

export const LIMITS = {
  /** A guest's write may not take the store past this. The host may have as many again. */
  nodes: 1000,
  watches: 128,
  tokenLength: 1022,
  transactions: 10,
  changesInTransaction: 256,
  /** Watch events are dropped while so much waits for a guest that does not read. */
  outputBytes: 2 ** 18,
} as const;
export const MAX_NODES = 2 * LIMITS.nodes;

const MESSAGE_BYTES = HEADER.size + XENSTORE.PAYLOAD_MAX;
const path = { type: "string", maxLength: XENSTORE.ABS_PATH_MAX } as const;

const tree = {
  type: "list",
  of: { type: "struct", fields: { path, value: { type: "bytes", maxLength: XENSTORE.PAYLOAD_MAX } } },
  maxLength: MAX_NODES,
} as const;

const transaction = {
  type: "struct",
  fields: {
    id: "u32",
    /** The store as the transaction sees it. */
    nodes: tree,
    changes: {
      type: "list",
      of: { type: "struct", fields: { path, isRemoval: "bool" } },
      maxLength: LIMITS.changesInTransaction,
    },
    /** The store has changed since it began. */
    isStale: "bool",
  },
} as const;

export const storeField = {
  type: "struct",
  fields: {
    nodes: tree,
    transactions: { type: "list", of: transaction, maxLength: LIMITS.transactions },
    lastTransactionId: "u32",
    /** The guest's. A path is as it gave it, and each character of a token is one byte. */
    watches: {
      type: "list",
      of: { type: "struct", fields: { path, token: { type: "string", maxLength: 2 * LIMITS.tokenLength } } },
      maxLength: LIMITS.watches,
    },
    /** The part of a request that has been taken from the ring. */
    input: { type: "bytes", maxLength: MESSAGE_BYTES },
    /** What the ring has had no room for. */
    output: { type: "bytes", maxLength: LIMITS.outputBytes + 2 * MESSAGE_BYTES },
    /** The guest broke the protocol, and is ignored until it reconnects. */
    isBroken: "bool",
  },
} as const;

export type StoreState = StateOf<typeof storeField.fields>;
export type Transaction = StoreState["transactions"][number];
export type Change = Transaction["changes"][number];

export function storeProblem({ nodes, transactions, input }: StoreState): string | undefined {
  const named = [nodes, ...transactions.flatMap((each) => [each.nodes, each.changes])].flat();
  if (!named.every((each) => isValidPath(each.path))) return "XenStore has a path that is not valid.";
  const isOverlong = input.length >= HEADER.size && input.length > HEADER.size + HEADER.decode(input).len;
  return isOverlong ? "XenStore has taken more of a request than there is." : undefined;
}

/** A connection that has just begun. */
export function initialConnectionState(): Omit<StoreState, "nodes"> {
  const [input, output] = [new Uint8Array(), new Uint8Array()];
  return { transactions: [], lastTransactionId: 0, watches: [], input, output, isBroken: false };
}

export function initialStoreState(): StoreState {
  const domainId = new TextEncoder().encode(String(GUEST_DOMAIN));
  return { nodes: withNode([], `${GUEST_HOME}/domid`, domainId), ...initialConnectionState() };
}
