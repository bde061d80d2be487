import { DiskError, type Disk } from "@vm/disk";
import { refuse } from "./settings.js";

/** The passwords that a machine was given, by their IDs. It keeps them, because it reopens its images now and then. */
export class Keyring {
  private readonly passwords = new Map<string, string>();

  /** @param openDisks - The disks that are in the drives now. */
  constructor(private readonly openDisks: () => readonly Disk[]) {}

  get missing(): string[] {
    return this.ids().filter((id) => !this.passwords.has(id));
  }

  async add(id: string, password: string): Promise<void> {
    const disks = this.disksWith(id);
    const locked = disks.filter(({ isLocked }) => isLocked);
    try {
      for (const disk of disks) await disk.unlock(password);
    } catch (error) {
      for (const disk of locked) disk.lock();
      throw error;
    }
    this.passwords.set(id, password);
  }

  remove(onlyId?: string): void {
    const isMeant = (id: string | undefined): boolean => onlyId === undefined || id === onlyId;
    for (const id of this.passwords.keys()) if (isMeant(id)) this.passwords.delete(id);
    for (const disk of this.openDisks()) if (isMeant(disk.key?.id)) disk.lock();
  }

  /** Unlocks a disk that was opened after its password was given. Any other stays locked. */
  async unlock(disk: Disk): Promise<void> {
    const { id } = disk.key!;
    const password = this.passwords.get(id);
    if (password === undefined) return;
    try {
      await disk.unlock(password);
      if (!this.passwords.has(id)) disk.lock();
    } catch (error) {
      if (!(error instanceof DiskError && error.code === "DISK_WRONG_PASSWORD")) throw error;
      this.passwords.delete(id); // It was changed in the meantime.
    }
  }

  private ids(): string[] {
    return [...new Set(this.openDisks().flatMap(({ key }) => key?.id ?? []))];
  }

  private disksWith(id: string): Disk[] {
    const disks = this.openDisks().filter(({ key }) => key?.id === id);
    if (disks.length > 0) return disks;
    const known = this.ids().map((other) => JSON.stringify(other));
    const hint = known.length > 0 ? `Its IDs are ${known.join(", ")}.` : "None is encrypted.";
    refuse(`No disk of this machine has the password ID ${JSON.stringify(id)}. ${hint}`);
  }
}
