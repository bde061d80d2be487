import { z } from "zod";
import type { HgcmCall } from "../hgcm/service.js";
import { refuse } from "../status.js";
import { savedHandles, type Handle, type Handles } from "./handles.js";
import type { FileFacts, FolderPath } from "./host-folder.js";
import type { Share, Shares } from "./shares.js";
import { parsePath, readString, type Encoding } from "./wire.js";

const savedMapping = z.object({ root: z.uint32(), delimiter: z.enum(["/", "\\"]), count: z.int().positive() });
const savedClient = z.object({
  encoding: z.enum(["utf-8", "utf-16"]),
  mappings: z.array(savedMapping),
  handles: savedHandles,
});

/** A share as one client has mounted it, `count` times. */
type Mapping = z.output<typeof savedMapping>;

/** What the functions know of their caller. Most calls start with a root, and many go on with a handle. */
export class FolderClient {
  encoding: Encoding = "utf-16";
  readonly mappings = new Map<number, Mapping>();
  /** The folder that is being listed. Keeping one bounds the memory that a guest can hold. */
  listing: { handle: Handle; entries: { name: string; facts: FileFacts }[]; next: number } | undefined;
  /** For each call that waits for a change of the shares, what ends its listening. */
  readonly waits = new Map<HgcmCall, () => void>();

  constructor(
    readonly shares: Shares,
    readonly handles: Handles,
    saved: unknown,
  ) {
    if (saved === undefined) return;
    const state = savedClient.parse(saved);
    this.encoding = state.encoding;
    for (const mapping of state.mappings) this.mappings.set(mapping.root, mapping);
    handles.restore(this, state.handles);
  }

  mappingOf(call: HgcmCall): Mapping {
    return this.mappings.get(call.getU32(0)) ?? refuse("VERR_INVALID_PARAMETER");
  }

  shareOf(call: HgcmCall): Share {
    return this.shares.at(this.mappingOf(call).root);
  }

  handleOf(call: HgcmCall): Handle {
    return this.handles.get(this, call.getU32(0), call.getU64(1));
  }

  textAt(call: HgcmCall, index: number): string {
    return readString(call, index, this.encoding);
  }

  pathAt(call: HgcmCall, index: number): FolderPath {
    return parsePath(this.textAt(call, index), this.mappingOf(call).delimiter);
  }

  stopWaiting(call: HgcmCall): void {
    this.waits.get(call)?.();
    this.waits.delete(call);
  }

  save(): unknown {
    return { encoding: this.encoding, mappings: [...this.mappings.values()], handles: this.handles.save(this) };
  }
}
