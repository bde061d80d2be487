import { decodeUtf8, encodeCStrings, readCString } from "../bytes.js";
import { GuestServiceError, type GuestServiceErrorCode } from "../errors.js";
import type { HgcmCall, HgcmConnection, HgcmOutcome } from "../hgcm/service.js";
import { HgcmStatus, refuse, type StatusName } from "../status.js";
import { matchesPatterns, MAX_PATTERN_BYTES, MAX_VALUE_BYTES } from "./rules.js";
import type { PropertyStore } from "./store.js";
import type { GuestPropertyChange } from "./types.js";

const PropertyFunction = { GET: 1, SET: 2, SET_VALUE: 3, DELETE: 4, ENUMERATE: 5, GET_NOTIFICATION: 6 } as const;

const STATUS_OF_REFUSAL: Partial<Record<GuestServiceErrorCode, StatusName>> = {
  SERVICE_READ_ONLY: "VERR_PERMISSION_DENIED",
  SERVICE_LIMIT: "VERR_TOO_MUCH_DATA",
};

/** The guest's side of the properties. Texts are C strings, and an answer is several of them in one buffer. */
export class PropertyConnection implements HgcmConnection {
  /** For each call that waits, what ends its listening. */
  private readonly waits = new Map<HgcmCall, () => void>();

  constructor(private readonly store: PropertyStore) {}

  call(call: HgcmCall): HgcmOutcome {
    try {
      return this.perform(call);
    } catch (error) {
      if (!(error instanceof GuestServiceError)) throw error;
      return HgcmStatus[STATUS_OF_REFUSAL[error.code] ?? "VERR_INVALID_PARAMETER"];
    }
  }

  cancel(call: HgcmCall): void {
    this.waits.get(call)?.();
    this.waits.delete(call);
  }

  private perform(call: HgcmCall): HgcmOutcome {
    const text = (index: number): string => readCString(call.getBytes(index, MAX_VALUE_BYTES + 1));
    switch (call.function) {
      case PropertyFunction.GET: {
        call.expect("buffer", "buffer", "u64", "u32");
        const { value, flags, timestampNs } = this.store.get(text(0)) ?? refuse("VERR_NOT_FOUND");
        call.setU64(2, timestampNs);
        return answer(call, 1, 3, [value, flags]);
      }
      case PropertyFunction.SET:
        call.expect("buffer", "buffer", "buffer");
        return this.store.set("guest", text(0), text(1), text(2));
      case PropertyFunction.SET_VALUE:
        call.expect("buffer", "buffer");
        return this.store.set("guest", text(0), text(1));
      case PropertyFunction.DELETE:
        call.expect("buffer");
        return this.store.delete("guest", text(0));
      case PropertyFunction.ENUMERATE: {
        call.expect("buffer", "buffer", "u32");
        const properties = this.store.enumerate(readPatternList(call));
        const texts = properties.flatMap(({ name, value, timestampNs, flags }) => [
          name,
          value,
          `${timestampNs}`,
          flags,
        ]);
        return answer(call, 1, 2, [...texts, "", "", "", ""]);
      }
      case PropertyFunction.GET_NOTIFICATION:
        call.expect("buffer", "u64", "buffer", "u32");
        return this.awaitChange(call, call.sizeOf(0) === 0 ? "" : text(0), call.getU64(1));
      default:
        return HgcmStatus.VERR_NOT_IMPLEMENTED;
    }
  }

  /** Gives the first change after a time, or for time 0 the next one. A warning says that some may have been missed. */
  private awaitChange(call: HgcmCall, patterns: string, sinceNs: bigint): HgcmOutcome {
    const { history } = this.store;
    const isComplete = sinceNs === 0n || history.some(({ timestampNs }) => timestampNs === sinceNs);
    const give = ({ name, value, flags, timestampNs, isDeleted }: GuestPropertyChange): number => {
      const status = answer(call, 2, 3, [name, value, flags, isDeleted ? "1" : "0"]);
      call.setU64(1, timestampNs);
      return status === HgcmStatus.VINF_SUCCESS && !isComplete ? HgcmStatus.VWRN_NOT_FOUND : status;
    };
    const isWanted = ({ name }: GuestPropertyChange): boolean => matchesPatterns(patterns, name);
    const missed =
      sinceNs === 0n ? undefined : history.find((change) => change.timestampNs > sinceNs && isWanted(change));
    if (missed) return give(missed);
    const stopListening = this.store.changes.add((change) => {
      if (!isWanted(change)) return;
      this.cancel(call);
      call.complete(give(change));
    });
    this.waits.set(call, stopListening);
    return "wait";
  }
}

/** The guest learns the size that it needs even if its buffer is too small. */
function answer(call: HgcmCall, bufferIndex: number, sizeIndex: number, texts: readonly string[]): number {
  const bytes = encodeCStrings(texts);
  call.setU32(sizeIndex, bytes.length);
  if (bytes.length > call.sizeOf(bufferIndex)) return HgcmStatus.VERR_BUFFER_OVERFLOW;
  call.setBytes(bufferIndex, bytes);
  return HgcmStatus.VINF_SUCCESS;
}

/** Here the patterns are C strings one after another. */
function readPatternList(call: HgcmCall): string {
  if (call.sizeOf(0) > MAX_PATTERN_BYTES + 1) refuse("VERR_TOO_MUCH_DATA");
  const list = decodeUtf8(call.getBytes(0)) ?? refuse("VERR_INVALID_PARAMETER");
  return list.split("\0").filter(Boolean).join("|");
}
