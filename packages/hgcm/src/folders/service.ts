import { z } from "zod";
import { GuestServiceError } from "../errors.js";
import type { HgcmConnection, HgcmService } from "../hgcm/service.js";
import { FolderClient } from "./client.js";
import { performFolderCall } from "./functions/index.js";
import { Handles } from "./handles.js";
import { Shares, type SharedFolderOptions } from "./shares.js";
import type { SharedFolder, SharedFolders } from "./types.js";

const savedService = z.object({
  rootNames: z.array(z.string()),
  version: z.uint32(),
  lastHandle: z.int().nonnegative(),
});

/** VirtualBox's shared folders. Each call is done before the guest's next instruction. */
export class SharedFolderService implements HgcmService, SharedFolders {
  readonly name: string = "VBoxSharedFolders";
  private readonly shares: Shares;
  private readonly handles: Handles;

  constructor(options: SharedFolderOptions) {
    this.shares = new Shares(options);
    this.handles = new Handles(this.shares);
  }

  list(): SharedFolder[] {
    return this.shares.all.map(({ settings }) => settings);
  }

  add(folder: SharedFolder): void {
    this.shares.add(folder);
  }

  remove(name: string): void {
    const share = this.shares.named(name);
    if (!share) throw new GuestServiceError("SERVICE_NOT_FOUND", `There is no shared folder named "${name}".`);
    this.handles.releaseFilesIn(this.shares.rootOf(share));
    this.shares.remove(share);
  }

  connect(saved?: unknown): HgcmConnection {
    const client = new FolderClient(this.shares, this.handles, saved);
    return {
      call: (call) => performFolderCall(client, call),
      cancel: (call) => client.stopWaiting(call),
      disconnect: () => this.handles.closeAllOf(client),
      save: () => client.save(),
    };
  }

  save(): unknown {
    const { rootNames, version } = this.shares;
    return { rootNames, version, lastHandle: this.handles.lastId };
  }

  /** The shares may be others than they were, so a guest that waits for a change is told of one. */
  restore(saved: unknown): void {
    const { rootNames, version, lastHandle } = savedService.parse(saved);
    this.shares.rootNames = rootNames;
    this.shares.version = rootNames.length > 0 || this.shares.all.length > 0 ? (version + 1) >>> 0 : version;
    this.handles.lastId = lastHandle;
  }

  close(): void {
    for (const { name } of this.list()) this.remove(name);
  }
}
