const OUTPUT_BATCH_BYTES = 16_384;

/** The host's side of a serial port: input that waits for the guest, and output that waits for a flush. */
export class SerialCable {
  /** Gets the guest's output, in batches that it may keep. */
  onOutput: ((bytes: Uint8Array) => void) | undefined;
  /** For the UART: there is new input. */
  onInput: (() => void) | undefined;
  private readonly input: { bytes: Uint8Array; onTaken?: () => void }[] = [];
  private readonly output = new Uint8Array(OUTPUT_BATCH_BYTES);
  private outputCount = 0;

  get hasInput(): boolean {
    return this.input.length > 0;
  }

  /** Queues input. @returns A promise that resolves when the port has taken all of it: await it for back-pressure. */
  send(bytes: Uint8Array): Promise<void> {
    if (bytes.length === 0) return Promise.resolve();
    return new Promise((onTaken) => {
      this.input.push({ bytes: new Uint8Array(bytes), onTaken });
      this.onInput?.();
    });
  }

  /** Passes on the output so far. */
  flush(): void {
    if (this.outputCount === 0) return;
    const batch = this.output.slice(0, this.outputCount);
    this.outputCount = 0;
    this.onOutput?.(batch);
  }

  /** For the UART: one byte of output. */
  transmit(byte: number): void {
    this.output[this.outputCount++] = byte;
    if (this.outputCount === OUTPUT_BATCH_BYTES) this.flush();
  }

  /** For the UART: moves input to `target`. @returns The number of bytes. */
  take(target: Uint8Array): number {
    let count = 0;
    while (count < target.length && this.hasInput) {
      const chunk = this.input[0];
      const part = chunk.bytes.subarray(0, target.length - count);
      target.set(part, count);
      count += part.length;
      chunk.bytes = chunk.bytes.subarray(part.length);
      if (chunk.bytes.length === 0) this.input.shift()?.onTaken?.();
    }
    return count;
  }

  /** For the UART: returns input that the guest never read. */
  putBack(bytes: Uint8Array): void {
    if (bytes.length > 0) this.input.unshift({ bytes: bytes.slice() });
  }
}
