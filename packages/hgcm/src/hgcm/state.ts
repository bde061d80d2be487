import type { Fields, StateOf } from "@vm/ssm";

export const MAX_CLIENTS = 256;
export const MAX_OPEN_CALLS = 256;
export const MAX_PARAMETERS = 32;
export const MAX_SERVICES = 64;
export const SERVICE_NAME_BYTES = 128;
/** For all buffers of one call together. */
export const MAX_CALL_BYTES = 32 * 2 ** 20;
export const MAX_BUFFER_PAGES = MAX_CALL_BYTES / 4096 + 1;

const serviceName = { type: "string", maxLength: SERVICE_NAME_BYTES } as const;
const json = { type: "optional", of: { type: "string", maxLength: 64 * 2 ** 20 } } as const;

const bufferFields = {
  size: { type: "u32", max: MAX_CALL_BYTES },
  isWritable: "bool",
  /** Where it starts in its first page. */
  offset: { type: "u16", max: 4095 },
  /** Guest-physical addresses. */
  pages: { type: "list", of: "u32", maxLength: MAX_BUFFER_PAGES },
  /** What the service has set, and the guest has yet to get. */
  output: { type: "optional", of: { type: "bytes", maxLength: MAX_CALL_BYTES } },
} as const satisfies Fields;

const parameterFields = {
  kind: { type: "enum", values: ["u32", "u64", "buffer"] },
  low: "u32",
  high: "u32",
  buffer: { type: "optional", of: { type: "struct", fields: bufferFields } },
} as const satisfies Fields;

const callFields = {
  /** Of the request. */
  address: "u32",
  is64Bit: "bool",
  requestor: "u32",
  clientId: "u32",
  function: "u32",
  parameters: { type: "list", of: { type: "struct", fields: parameterFields }, maxLength: MAX_PARAMETERS },
  /** Set once the service has ended the call. */
  status: { type: "optional", of: "s32" },
} as const satisfies Fields;

export const hgcmFields = {
  lastClientId: "u32",
  services: { type: "list", of: { type: "struct", fields: { name: serviceName, json } }, maxLength: MAX_SERVICES },
  clients: {
    type: "list",
    of: { type: "struct", fields: { id: "u32", service: serviceName, json } },
    maxLength: MAX_CLIENTS,
  },
  /** The calls whose end the guest has not seen. */
  calls: { type: "list", of: { type: "struct", fields: callFields }, maxLength: MAX_OPEN_CALLS },
} as const satisfies Fields;

export type BufferState = StateOf<typeof bufferFields>;
export type ParameterState = StateOf<typeof parameterFields>;
export type CallState = StateOf<typeof callFields>;
export type HgcmState = StateOf<typeof hgcmFields>;

export function checkHgcmState({ clients, calls }: HgcmState): string | undefined {
  const ids = new Set(clients.map(({ id }) => id));
  if (ids.size !== clients.length) return "two clients have the same ID";
  if (calls.some(({ clientId, status }) => status === undefined && !ids.has(clientId))) return "a call has no client";
  const isWhole = ({ kind, buffer }: ParameterState): boolean =>
    buffer
      ? kind === "buffer" &&
        buffer.offset + buffer.size <= buffer.pages.length * 4096 &&
        (buffer.output?.length ?? 0) <= buffer.size
      : kind !== "buffer";
  return calls.every(({ parameters }) => parameters.every(isWhole)) ? undefined : "a call's buffer is impossible";
}
