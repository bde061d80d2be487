import { quote, SavedStateError, throwIfCancelled } from "../errors.js";
import { FILE_MAGIC_BYTES, FILE_MAGIC_PREFIX, fileMagic } from "../format/layout.js";
import { latin1Text } from "../io/bytes.js";
import { Input } from "../io/input.js";
import { toChunkSource, type ByteSource } from "../io/source.js";
import type { ProgressOptions } from "../progress.js";
import { keyOf } from "../units/callbacks.js";
import type { UnitReader } from "../units/unit.js";
import { ContainerV1 } from "./container-v1.js";
import { ContainerV2 } from "./container-v2.js";
import type { Container, SavedStateHeader, StoredUnit } from "./container.js";
import { UnitData } from "./unit-data.js";
import { ValueReader, type WordSizes } from "./value-reader.js";

/**
 * An open saved state. It reads one unit at a time: moving on checks the rest of the present unit and ends its reader.
 * A unit comes with its first MiB fetched, so a smaller one is whole and checked. For more, see
 * {@link UnitReader.prefetch}.
 */
export interface SavedStateReader {
  readonly header: SavedStateHeader;
  /** How many stored bytes lie before the point of reading. After the last unit, the file's size. */
  readonly offset: number;
  /** The next unit in the stream. After the last one it checks the rest of the file and returns nothing. */
  nextUnit(): Promise<UnitReader | undefined>;
  /** {@link nextUnit} as a loop. */
  units(): AsyncIterable<UnitReader>;
  /**
   * Goes to a unit, or returns nothing if it is not there. In a file, that is the unit's last pass, wherever it is.
   * A stream can only be read forwards, to the unit's next pass.
   */
  seek(name: string, instance?: number): Promise<UnitReader | undefined>;
  /** Closes the source. */
  close(): Promise<void>;
}

const FIRST_FETCH_BYTES = 2 ** 20;

/** Reads the header. The source is closed if that fails, and otherwise with the reader. */
export function openSavedState(source: ByteSource, options: ProgressOptions = {}): Promise<SavedStateReader> {
  return Reader.open(source, options);
}

export class Reader implements SavedStateReader {
  readonly input: Input;
  /** The latest pass of each unit that was met since the start or the last seek. */
  readonly passesRead = new Map<string, number>();
  private readonly container: Container;
  private readonly sizes: WordSizes;
  private onProgress: ProgressOptions["onProgress"];
  private current: UnitData | undefined;
  private finished = false;
  private closed = false;

  static async open(source: ByteSource, options: ProgressOptions): Promise<Reader> {
    const input = new Input(toChunkSource(source));
    input.signal = options.signal;
    try {
      const reader = new Reader(input, await openContainer(input));
      reader.follow(options);
      return reader;
    } catch (error) {
      await input.close();
      throw error;
    }
  }

  private constructor(input: Input, container: Container) {
    this.input = input;
    this.container = container;
    const { guestAddressSize = 8, guestPointerSize = 8 } = container.header.build ?? {};
    this.sizes = { guestAddressSize, guestPointerSize };
    input.onChunk = (): void =>
      this.onProgress?.({ bytes: input.offset, fraction: input.size && input.offset / input.size });
  }

  get header(): SavedStateHeader {
    return this.container.header;
  }

  get offset(): number {
    return this.input.offset;
  }

  /** Takes on the options that are given, and keeps the others. */
  follow({ signal, onProgress }: ProgressOptions): void {
    this.input.signal = signal ?? this.input.signal;
    this.onProgress = onProgress ?? this.onProgress;
  }

  async nextUnit(): Promise<ValueReader | undefined> {
    const unit = await this.nextUnitUnfetched();
    await unit?.prefetch(FIRST_FETCH_BYTES);
    return unit;
  }

  async nextUnitUnfetched(): Promise<ValueReader | undefined> {
    this.checkUsable();
    if (this.finished) return undefined;
    await this.current?.finish();
    const unit = this.enter(await this.container.nextUnit());
    if (!unit) this.onProgress?.({ bytes: this.offset, fraction: 1 });
    return unit;
  }

  async *units(): AsyncGenerator<UnitReader> {
    for (let unit; (unit = await this.nextUnit());) yield unit;
  }

  async seek(name: string, instance = 0): Promise<UnitReader | undefined> {
    this.checkUsable();
    const seekable = this.input.size !== undefined;
    if (seekable) await this.rewind();
    const unit =
      seekable && this.container.lookUp ? await this.lookUp(name, instance) : await this.walkTo(name, instance);
    await unit?.prefetch(FIRST_FETCH_BYTES);
    return unit;
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    await this.input.close();
  }

  private async lookUp(name: string, instance: number): Promise<ValueReader | undefined> {
    try {
      return this.enter(await this.container.lookUp?.({ name, instance }));
    } catch (error) {
      if (!(error instanceof SavedStateError)) throw error;
      // A file that is cut short looks like a bad footer from its end. Reading from the start finds the real place.
      await this.rewind();
      while (await this.nextUnitUnfetched());
      throw error;
    }
  }

  private async walkTo(name: string, instance: number): Promise<ValueReader | undefined> {
    for (;;) {
      const unit = await this.nextUnitUnfetched();
      if (!unit || (unit.name === name && unit.instance === instance)) return unit;
    }
  }

  private async rewind(): Promise<void> {
    this.current?.abandon();
    this.current = undefined;
    this.finished = false;
    this.passesRead.clear();
    await this.container.rewind();
  }

  private enter(unit: StoredUnit | undefined): ValueReader | undefined {
    this.finished = unit === undefined;
    if (!unit) return undefined;
    this.passesRead.set(keyOf(unit), unit.pass);
    this.current = new UnitData(this.input, unit);
    return new ValueReader(unit, this.current, this.sizes);
  }

  private checkUsable(): void {
    if (this.closed) throw new Error("The saved state is closed.");
    throwIfCancelled(this.input.signal);
  }
}

async function openContainer(input: Input): Promise<Container> {
  await input.tryToBuffer(FILE_MAGIC_BYTES);
  const bytes = input.take(Math.min(input.buffered, FILE_MAGIC_BYTES));
  const magic = latin1Text(bytes);
  if (magic === fileMagic("2.0")) return ContainerV2.open(input, bytes);
  if (magic === fileMagic("1.2")) return ContainerV1.open(input, "1.2");
  if (magic === fileMagic("1.1")) return ContainerV1.open(input, "1.1");
  if (!FILE_MAGIC_PREFIX.startsWith(magic.slice(0, FILE_MAGIC_PREFIX.length))) {
    throw input.error(
      "SSM_NOT_A_SAVED_STATE",
      "This is not a saved state, or an encrypted one: it lacks the signature",
      0,
    );
  }
  if (bytes.length < FILE_MAGIC_BYTES)
    throw input.error("SSM_TRUNCATED", `The saved state is ${magic ? "cut short" : "empty"}`);
  const format = quote(magic.slice(FILE_MAGIC_PREFIX.length).replace(/\n\0*$/, ""));
  throw input.error("SSM_UNSUPPORTED_FORMAT", `Format ${format} is not one of 2.0, 1.2 and 1.1`, 0);
}
