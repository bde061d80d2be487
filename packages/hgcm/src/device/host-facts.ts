import { refuse } from "../status.js";
import { HOST_VERSION, RequestType } from "./protocol.js";
import { HEADER_SIZE, withWords, type RequestTable } from "./request.js";
import type { VmmDevWiring } from "./wiring.js";

const HAS_PAGE_LISTS = 1;

/** The requests in which the guest asks about the host. */
export function hostFacts(wiring: Pick<VmmDevWiring, "dateMs" | "fillRandom" | "hidesHostTime">): RequestTable {
  const { major, minor, build, revision } = HOST_VERSION;
  // It is not saved: a new one tells the guest's services that the machine was resumed.
  let sessionId: Uint8Array | undefined;
  return {
    [RequestType.GET_HOST_VERSION]: withWords(4, (request) =>
      request.setWords(0, major | (minor << 16), build, revision, HAS_PAGE_LISTS),
    ),
    [RequestType.GET_HOST_TIME]: withWords(2, ({ view }) => {
      if (wiring.hidesHostTime) refuse("VERR_NOT_SUPPORTED");
      view.setBigUint64(HEADER_SIZE, BigInt(Math.floor(wiring.dateMs())), true);
    }),
    // The host needs none of the guest's address space.
    [RequestType.GET_HYPERVISOR_INFO]: withWords(2, (request) => request.setWords(0, 0, 0)),
    [RequestType.GET_SESSION_ID]: withWords(2, ({ bytes }) => {
      if (!sessionId) wiring.fillRandom((sessionId = new Uint8Array(8)));
      bytes.set(sessionId, HEADER_SIZE);
    }),
  };
}
