import type { VirtualBoxEvent } from "../../api/events.js";
import { writeXml } from "../../xml/write.js";
import type { Batch } from "./journal.js";
import { readSettingsFile, Registry, type Parse } from "./registry.js";
import type { SettingsFile } from "./settings-file.js";

/** A private view of the settings files. Whatever is edited in it is written at its end, all or nothing. */
export class Transaction extends Registry {
  readonly events: VirtualBoxEvent[] = [];
  private readonly files = new Map<string, SettingsFile>();
  private readonly moves: [string, string][] = [];
  private readonly removals: string[] = [];

  protected load<File extends SettingsFile>(path: string, parse: Parse<File>): File {
    if (!this.files.has(path)) this.files.set(path, parse(readSettingsFile(path)));
    return this.files.get(path) as File;
  }

  /** A new file, or one whose path was changed. */
  add<File extends SettingsFile>(file: File): File {
    file.root.isModified = true;
    this.files.set(file.path, file);
    return file;
  }

  move(from: string, to: string): void {
    if (from !== to) this.moves.push([from, to]);
  }

  /** Files, and folders if they are empty by then. */
  remove(...paths: readonly string[]): void {
    this.removals.push(...paths);
  }

  publish(event: VirtualBoxEvent): void {
    this.events.push(event);
  }

  toBatch(): Batch {
    const { moves, removals } = this;
    const edited = [...new Set(this.files.values())].filter(
      ({ root, path }) => root.isModified && !removals.includes(path),
    );
    return { moves, writes: edited.map(({ path, root }) => [path, writeXml(root)]), removals };
  }
}
