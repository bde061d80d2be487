import type { Disk } from "@vm/disk";
import type { MachineBasics } from "../../machine.js";
import { openImages, type ImageHost } from "./drive-image.js";
import type { Drive } from "./drive.js";
import { checkDisks, driveName, refuse, type DiskConfig, type PlacedDisk } from "./settings.js";

const pathsOf = (disk: Disk | undefined): string[] => (disk ? [disk.path, ...pathsOf(disk.parent)] : []);

/** Puts other images in the drives of a running machine, one change at a time. */
export class DriveChanger {
  private queue: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(
    private host: ImageHost,
    private readonly drives: readonly Drive[],
    private readonly machine: Pick<MachineBasics, "pause">,
  ) {}

  changeDisks(change: () => Promise<readonly DiskConfig[]>): Promise<void> {
    return this.inTurn(() => {
      // Closing a temporary image would throw the guest's writes away.
      const closable = this.drives.filter(({ config }) => config.access !== "temporary");
      return this.swap(closable, async () => {
        const disks = this.match(checkDisks(await change()));
        for (const [index, drive] of this.drives.entries()) {
          if (closable.includes(drive) || disks[index].file === drive.config.file) continue;
          refuse(`The guest's writes to ${driveName(drive.config)} are temporary, so its image cannot change.`);
        }
        return disks.filter((_, index) => closable.includes(this.drives[index]));
      });
    });
  }

  changeMedium(name: string, file: string | undefined, { force = false } = {}): Promise<void> {
    return this.inTurn(() => {
      const removable = this.drives.filter(({ config }) => config.type !== "disk");
      const drive = removable.find(({ config }) => driveName(config) === name.toLowerCase());
      if (!drive) {
        const names = removable.map(({ config }) => driveName(config)).join(", ") || "none";
        refuse(`There is no CD or floppy drive "${name}". This machine has: ${names}.`);
      }
      if (drive.image && !force && drive.controller?.isMediumLocked(drive.config.unit)) {
        refuse(`The guest has locked the disc in ${name}. Unmount it there, or force the change.`);
      }
      return this.swap([drive], async () => checkDisks([{ ...drive.config, file, format: undefined, key: undefined }]));
    });
  }

  /** For whatever else must not meet a change half done. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.queue.then(() => (this.isClosed ? refuse("The machine has ended.") : work()));
    this.queue = result.catch(() => undefined);
    return result;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.queue;
  }

  /** The guest is paused, since it would take a closed image for an empty drive. */
  private async swap(drives: readonly Drive[], choose: () => Promise<PlacedDisk[]>): Promise<void> {
    const goOn = [this.machine.pause(), ...(await Promise.all(drives.map(({ port }) => port.hold())))];
    // An image that the machine has had open may well be the parent of its successor.
    const known = drives.flatMap(({ image }) => pathsOf(image?.disk));
    this.host = { ...this.host, allowFolders: [...new Set([...known, ...this.host.allowFolders])] };
    try {
      for (const { image } of drives) await image?.close();
      await this.insert(drives, await choose());
    } catch (error) {
      for (const drive of drives) {
        const unchanged = { ...drive.config, file: drive.image?.path };
        await this.insert([drive], [unchanged]).catch(({ message }: Error) => this.host.report(message));
      }
      throw error;
    } finally {
      for (const release of goOn) release();
    }
  }

  private async insert(drives: readonly Drive[], configs: readonly PlacedDisk[]): Promise<void> {
    const images = await openImages(this.host, configs);
    drives.forEach((drive, index) => {
      if (drive.image?.path !== images[index]?.path) drive.controller?.noteMediumChange(drive.config.unit);
      [drive.config, drive.image] = [configs[index], images[index]];
    });
  }

  private match(disks: readonly PlacedDisk[]): PlacedDisk[] {
    const describe = (disk: PlacedDisk): string => `${disk.type} at ${driveName(disk)}`;
    const own = this.drives.map(({ config }) => describe(config));
    const stranger = disks.map(describe).find((drive) => !own.includes(drive));
    if (stranger) refuse(`The machine has no ${stranger}, and cannot get one while it runs.`);
    return own.map(
      (drive) =>
        disks.find((disk) => describe(disk) === drive) ?? refuse(`The ${drive} cannot go while the machine runs.`),
    );
  }
}
