import { Pause, Play, StepForward } from "lucide-preact";
import type { VNode } from "preact";
import type { CodeLine } from "../../page/disassembler.js";
import { formatAddress } from "../../page/format.js";
import type { Inspector } from "../../page/inspector.js";
import type { Session } from "../../page/session.js";
import { Button, Panel, withFields } from "../parts.js";
import { AddressField, addressOf } from "./address-field.js";

const REASONS = { request: "Paused", step: "Stepped", breakpoint: "Stopped at a breakpoint" };

export function CodePanel({ session, inspector }: { session: Session; inspector: Inspector }): VNode {
  const halt = session.halt.value;
  const view = inspector.view.value;
  const lines = inspector.code.value;
  const waits = view?.state.activity === "halted" ? ", waiting for an interrupt" : "";
  const tools = (
    <>
      <form onSubmit={withFields(({ address }) => inspector.showCode(addressOf(address, inspector)))}>
        <AddressField label="Address of the code" placeholder="Go to" />
      </form>
      <Button
        label="Step"
        icon={StepForward}
        disabled={!halt}
        onClick={() => session.step(inspector.processor.value)}
      />
      {halt ? (
        <Button label="Run" icon={Play} onClick={() => session.resume()} />
      ) : (
        <Button label="Break" icon={Pause} onClick={() => session.machine.value?.debugging.halt()} />
      )}
    </>
  );
  return (
    <Panel title="Code" class="code" tools={tools}>
      <ol class="listing">
        {lines.map((line) => (
          <Line
            key={line.address}
            line={line}
            isNext={!!halt && line.address === view?.codeAddress}
            inspector={inspector}
          />
        ))}
        {view && lines.length === 0 && <li class="hint">Nothing is mapped here.</li>}
      </ol>
      <p class="hint" role="status">
        {halt
          ? `${REASONS[halt.reason]} in ${view?.bits ?? 64}-bit code${waits}.`
          : "The machine runs on. Break to see where it is now."}
      </p>
    </Panel>
  );
}

function Line({ line, isNext, inspector }: { line: CodeLine; isNext: boolean; inspector: Inspector }): VNode {
  const { address, bytes, text } = line;
  const breakpoint = inspector.breakpoints.value.find((row) => row.kind === "execute" && row.address === address);
  const toggle = (): Promise<void> =>
    breakpoint
      ? inspector.removeBreakpoint(breakpoint)
      : inspector.addBreakpoint({ kind: "execute", address, stopAtHit: 1 });
  return (
    <li aria-current={isNext ? "step" : undefined}>
      <button
        type="button"
        class="gutter"
        aria-label={`Breakpoint at ${formatAddress(address)}`}
        aria-pressed={!!breakpoint}
        onClick={toggle}
      >
        {formatAddress(address)}
      </button>
      <span class="instruction" title={text}>
        {text}
      </span>
      <span class="bytes">{bytes}</span>
    </li>
  );
}
