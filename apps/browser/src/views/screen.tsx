import { useSignal } from "@preact/signals";
import { CanvasScreen } from "@vm/web-viewer/browser";
import { Camera, Keyboard, Maximize, RotateCcw } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { act } from "../page/notices.js";
import { startSession, type Session } from "../page/session.js";
import { Button, Panel, withFields } from "./parts.js";

export function ScreenPanel({ session }: { session: Session }): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const screen = useSignal<CanvasScreen>();
  const showsTextBox = useSignal(false);
  const machine = session.machine.value;

  useEffect(() => {
    if (!machine) return;
    const connected = (screen.value = new CanvasScreen(
      canvas.current!,
      (input) => void act(() => machine.input(input)),
    ));
    // Linux's shell is on the serial port. A hidden page gets no animation frames, so nothing is drawn for it.
    if (session.launch.boot === "linux") session.terminal.focus();
    else canvas.current!.focus({ preventScroll: true });
    const paintNext = (): unknown =>
      machine.nextFrame().then((update) => {
        connected.paint(update);
        requestAnimationFrame(paintNext);
      });
    paintNext();
    return () => {
      connected.close();
      screen.value = undefined;
    };
  }, [machine]);

  const disabled = !screen.value;
  const tools = (
    <>
      <Button label="Ctrl+Alt+Del" disabled={disabled} onClick={() => screen.value!.sendCtrlAltDel()} />
      <Button
        label="Type text"
        icon={Keyboard}
        look="icon"
        disabled={disabled}
        pressed={showsTextBox.value}
        onClick={() => (showsTextBox.value = !showsTextBox.value)}
      />
      <Button
        label="Screenshot"
        icon={Camera}
        look="icon"
        disabled={disabled}
        onClick={() => session.downloadScreenshot()}
      />
      <Button
        label="Full screen"
        icon={Maximize}
        look="icon"
        disabled={disabled || !document.fullscreenEnabled}
        onClick={() => screen.value!.enterFullScreen()}
      />
    </>
  );
  return (
    <Panel title="Screen" class="screen" tools={tools}>
      <div class="glass">
        <canvas ref={canvas} width="720" height="400" />
        <Veil session={session} />
      </div>
      {showsTextBox.value && screen.value ? (
        <TextBox screen={screen.value} />
      ) : (
        <p class="hint">{CanvasScreen.keyboardHelp}</p>
      )}
    </Panel>
  );
}

/** Says what the machine is busy with, or how it ended. */
function Veil({ session }: { session: Session }): VNode | null {
  const [progress, ending] = [session.progress.value, session.ending.value];
  if (ending) {
    return (
      <div class="veil">
        <p>{ending}</p>
        <Button
          label="Start again"
          icon={RotateCcw}
          look="primary"
          onClick={() => startSession(session.title, session.launch)}
        />
      </div>
    );
  }
  if (!progress) return null;
  const { step, fraction } = progress;
  return (
    <label class="veil">
      {step}…{fraction === undefined ? <progress key="unknown" /> : <progress value={fraction} />}
    </label>
  );
}

/** For a phone, whose keyboard has no physical keys. */
function TextBox({ screen }: { screen: CanvasScreen }): VNode {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current!.focus(), []);

  function type({ text }: Record<string, string>): void {
    screen.type(`${text}\n`);
    input.current!.value = "";
  }

  return (
    <form class="text-box" onSubmit={withFields(type)}>
      <input
        ref={input}
        name="text"
        aria-label="Text to type"
        placeholder="Text to type, followed by Enter"
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
      />
      <Button label="Type" />
    </form>
  );
}
