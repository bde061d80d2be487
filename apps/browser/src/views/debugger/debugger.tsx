import type { Remote } from "comlink";
import type { VNode } from "preact";
import { useEffect, useMemo, useRef } from "preact/hooks";
import { Inspector } from "../../page/inspector.js";
import type { Session } from "../../page/session.js";
import type { Debugging } from "../../worker/debugging.js";
import { BreakpointsPanel } from "./breakpoints.js";
import { CodePanel } from "./code.js";
import { MemoryPanel } from "./memory.js";
import { RegistersPanel } from "./registers.js";

export function DebuggerPanels({ session, debugging }: { session: Session; debugging: Remote<Debugging> }): VNode {
  const inspector = useMemo(() => new Inspector(session, debugging), [session]);
  const panels = useRef<HTMLDivElement>(null);
  useEffect(() => {
    panels.current!.scrollIntoView({ block: "nearest" });
    return inspector.follow();
  }, [inspector]);
  return (
    <div ref={panels} class={`debugger ${session.halt.value ? "" : "stale"}`}>
      <CodePanel session={session} inspector={inspector} />
      <RegistersPanel inspector={inspector} />
      <MemoryPanel inspector={inspector} />
      <BreakpointsPanel inspector={inspector} />
    </div>
  );
}
