import { useSignal } from "@preact/signals";
import { ArrowLeft, Bug, Pause, Play, Power, RotateCcw, Save, Unplug } from "lucide-preact";
import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Session } from "../page/session.js";
import { DebuggerPanels } from "./debugger/debugger.js";
import { LibraryPanel } from "./library.js";
import { Brand, Button, Panel } from "./parts.js";
import { ScreenPanel } from "./screen.js";
import { SoundPanel } from "./sound.js";
import { SpeedPanel } from "./speed.js";

export function MachinePage({ session }: { session: Session }): VNode {
  const showsDebugger = useSignal(false);
  const machine = session.machine.value;
  const isHalted = session.halt.value !== undefined;
  const isBusy = !machine || session.progress.value !== undefined;
  const status = session.ending.value !== undefined ? "Off" : !machine ? "Loading" : isHalted ? "Paused" : "Running";
  const common = { look: "compact", disabled: !machine } as const;

  return (
    <>
      <header class="top-bar">
        <Brand />
        <h1>{session.title}</h1>
        <span class={`status ${status.toLowerCase()}`} role="status">
          {status}
        </span>
        <div class="tools" role="group" aria-label="Machine">
          {isHalted ? (
            <Button {...common} label="Continue" icon={Play} onClick={() => session.resume()} />
          ) : (
            <Button {...common} label="Pause" icon={Pause} onClick={() => machine!.debugging.halt()} />
          )}
          <Button {...common} label="Save" icon={Save} disabled={isBusy} onClick={() => session.save()} />
          <Button
            {...common}
            label="Debugger"
            icon={Bug}
            pressed={showsDebugger.value}
            onClick={() => (showsDebugger.value = !showsDebugger.value)}
          />
          <Button {...common} label="Reset" icon={RotateCcw} onClick={() => machine!.press("reset")} />
          <Button
            {...common}
            label="Shut down"
            title="Shut down: press the power button"
            icon={Power}
            onClick={() => session.pressPowerButton()}
          />
          <Button
            label={machine ? "Power off" : "Back"}
            icon={machine ? Unplug : ArrowLeft}
            look={machine && "danger"}
            onClick={() => session.close()}
          />
        </div>
      </header>
      <main class={`machine ${machine && showsDebugger.value ? "debugging" : ""}`}>
        <ScreenPanel session={session} />
        <div class="side">
          <ConsolePanel session={session} />
          <SpeedPanel samples={session.speed.samples} />
          <SoundPanel sound={session.sound} />
        </div>
        {machine && showsDebugger.value && <DebuggerPanels session={session} debugging={machine.debugging} />}
        <LibraryPanel isMachineOn={machine !== undefined} />
      </main>
    </>
  );
}

function ConsolePanel({ session }: { session: Session }): VNode {
  const place = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => session.terminal.mount(place.current!), [session]);
  return (
    <Panel title="Serial console" class="console" tools={<small>Ctrl+Alt+G leaves it</small>}>
      <div class="terminal-frame">
        <div ref={place} class="terminal-place" />
      </div>
    </Panel>
  );
}
