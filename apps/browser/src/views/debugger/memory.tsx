import type { VNode } from "preact";
import { formatAddress, hex } from "../../page/format.js";
import { MEMORY_BYTES, MEMORY_ROW_BYTES, type Inspector } from "../../page/inspector.js";
import { Panel, withFields } from "../parts.js";
import { AddressField, addressOf } from "./address-field.js";

export function MemoryPanel({ inspector }: { inspector: Inspector }): VNode {
  const { address = 0n, bytes } = inspector.memory.value ?? {};
  const show = ({ address }: Record<string, string>): Promise<void> =>
    inspector.showMemory(address.trim() ? addressOf(address, inspector) : undefined);
  const tools = (
    <form onSubmit={withFields(show)}>
      <AddressField label="Address of the memory" placeholder="The stack" />
    </form>
  );
  const rowCount = Math.ceil((bytes?.length ?? 0) / MEMORY_ROW_BYTES);
  return (
    <Panel title="Memory" class="memory" tools={tools}>
      <ol class="listing">
        {Array.from({ length: rowCount }, (_, row) => row * MEMORY_ROW_BYTES).map((offset) => (
          <Row address={address + BigInt(offset)} bytes={[...bytes!.subarray(offset, offset + MEMORY_ROW_BYTES)]} />
        ))}
      </ol>
      <p class="hint">
        {bytes && bytes.length < MEMORY_BYTES
          ? `Nothing is mapped at ${formatAddress(address + BigInt(bytes.length))}.`
          : "Give a linear address or a register."}
      </p>
    </Panel>
  );
}

function Row({ address, bytes }: { address: bigint; bytes: number[] }): VNode {
  return (
    <li>
      <span class="place">{formatAddress(address)}</span>
      <span>{bytes.map((byte) => hex(byte, 2)).join(" ")}</span>
      <span class="bytes">{String.fromCharCode(...bytes).replace(/[^ -~]/g, "·")}</span>
    </li>
  );
}
