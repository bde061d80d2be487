import { fitsCString } from "../bytes.js";
import { badArgument, GuestServiceError, messageOf } from "../errors.js";
import { Listeners } from "../listeners.js";
import { refuse } from "../status.js";
import type { HostFolder } from "./host-folder.js";
import { isPlainName } from "./names.js";
import type { SharedFolder } from "./types.js";

const MAX_SHARES = 64;
const MAX_NAME_BYTES = 255;

export interface SharedFolderOptions {
  /** A failure's message should be a short reason: "it does not exist". */
  openFolder(hostPath: string): HostFolder;
  /** Whether the guest may make symbolic links in the share of this name. By default it may. */
  mayMakeLinks?(name: string): boolean;
}

export class Share {
  constructor(
    readonly settings: SharedFolder,
    readonly files: HostFolder,
    readonly mayMakeLinks: boolean,
  ) {}

  /** Whatever changes the folder gets it from here. */
  get writableFiles(): HostFolder {
    return this.settings.readOnly ? refuse("VERR_WRITE_PROTECT") : this.files;
  }
}

/**
 * The folders that the host shares now. The guest knows each by a number, its root, which stands for a name and never
 * for a host path. So a root outlasts the folder's removal, and is all that a saved state holds of it.
 */
export class Shares {
  readonly changes = new Listeners<void>();
  /** By root. */
  rootNames: string[] = [];
  /** Counts the changes. */
  version = 0;
  private readonly byName = new Map<string, Share>();

  constructor(private readonly options: SharedFolderOptions) {}

  get all(): Share[] {
    return [...this.byName.values()];
  }

  named(name: string): Share | undefined {
    return this.byName.get(name.toLowerCase());
  }

  at(root: number): Share {
    return this.byName.get(this.rootNames[root]) ?? refuse("VERR_FILE_NOT_FOUND");
  }

  rootOf({ settings }: Share): number {
    const name = settings.name.toLowerCase();
    return this.rootNames.includes(name) ? this.rootNames.indexOf(name) : this.rootNames.push(name) - 1;
  }

  add(folder: SharedFolder): void {
    const { name, hostPath } = folder;
    checkSharedFolder(folder);
    if (this.named(name)) throw new GuestServiceError("SERVICE_NAME_TAKEN", `Two shared folders are named "${name}".`);
    if (this.byName.size >= MAX_SHARES) {
      throw new GuestServiceError("SERVICE_LIMIT", `A machine has up to ${MAX_SHARES} shared folders.`);
    }
    let files: HostFolder;
    try {
      files = this.options.openFolder(hostPath);
    } catch (cause) {
      const message = `Cannot share "${hostPath}" as "${name}": ${messageOf(cause)}.`;
      throw new GuestServiceError("SERVICE_CANNOT_OPEN", message, { cause });
    }
    const mayMakeLinks = this.options.mayMakeLinks?.(name) ?? true;
    this.byName.set(name.toLowerCase(), new Share(Object.freeze({ ...folder }), files, mayMakeLinks));
    this.announce();
  }

  remove(share: Share): void {
    this.byName.delete(share.settings.name.toLowerCase());
    share.files.close();
    this.announce();
  }

  private announce(): void {
    this.version++;
    this.changes.tell();
  }
}

function checkSharedFolder({ name, hostPath, autoMountPoint = "" }: SharedFolder): void {
  if (!isPlainName(name) || !fitsCString(name, MAX_NAME_BYTES) || /[\\\p{Control}]/u.test(name)) {
    const rule = `A shared folder's name has from 1 to ${MAX_NAME_BYTES} bytes, and no slashes or control characters`;
    throw badArgument(`${rule}, unlike ${JSON.stringify(name.slice(0, 80))}.`);
  }
  if (hostPath === "") throw badArgument(`The shared folder "${name}" needs a folder of the host.`);
  if (!fitsCString(autoMountPoint, MAX_NAME_BYTES)) {
    throw badArgument(`The mount point of "${name}" must have up to ${MAX_NAME_BYTES} bytes.`);
  }
}
