import { Plus, X } from "lucide-preact";
import type { VNode } from "preact";
import { formatAddress, formatCount, hex } from "../../page/format.js";
import type { Inspector } from "../../page/inspector.js";
import type { BreakpointKind, BreakpointRow } from "../../protocol.js";
import { Button, Panel, withFields } from "../parts.js";
import { AddressField, addressOf } from "./address-field.js";

const KINDS: Record<BreakpointKind, string> = { execute: "Execute", write: "Write", access: "Access", port: "Port" };
const STOPS = new Map([
  [1, "Stop"],
  [10, "From hit 10"],
  [1000, "From hit 1,000"],
  [Infinity, "Only count"],
]);

export function BreakpointsPanel({ inspector }: { inspector: Inspector }): VNode {
  const rows = inspector.breakpoints.value;
  const add = ({ kind, address, stopAtHit }: Record<string, string>): Promise<void> =>
    inspector.addBreakpoint({
      kind: kind as BreakpointKind,
      address: addressOf(address, inspector),
      stopAtHit: Number(stopAtHit),
    });
  return (
    <Panel title="Breakpoints" class="breakpoints">
      <form onSubmit={withFields(add)}>
        <select name="kind" aria-label="Kind of breakpoint">
          {Object.entries(KINDS).map(([kind, label]) => (
            <option value={kind}>{label}</option>
          ))}
        </select>
        <AddressField label="Address of the breakpoint" />
        <select name="stopAtHit" aria-label="When it stops">
          {Array.from(STOPS, ([hit, label]) => (
            <option value={String(hit)}>{label}</option>
          ))}
        </select>
        <Button label="Add" icon={Plus} />
      </form>
      <ul>
        {rows.map((row) => (
          <Row key={row.handle} row={row} inspector={inspector} />
        ))}
      </ul>
      <p class="hint">Or click an address in the code.</p>
    </Panel>
  );
}

function Row({ row, inspector }: { row: BreakpointRow; inspector: Inspector }): VNode {
  const { kind, address, stopAtHit, enabled, hits } = row;
  const place = kind === "port" ? hex(address, 4) : formatAddress(address);
  return (
    <li>
      <label>
        <input type="checkbox" checked={enabled} onChange={() => inspector.enableBreakpoint(row, !enabled)} />
        <span>
          <code>{place}</code>
          <small>
            {KINDS[kind]} · {STOPS.get(stopAtHit)}
          </small>
        </span>
      </label>
      <span class="hits">{hits === 1 ? "1 hit" : `${formatCount(hits)} hits`}</span>
      <Button
        label="Remove"
        title={`Remove the breakpoint at ${place}`}
        icon={X}
        look="icon"
        onClick={() => inspector.removeBreakpoint(row)}
      />
    </li>
  );
}
