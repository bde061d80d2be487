import type { Session } from "../session.js";
import { EscapeKeys } from "./escape-keys.js";

/** Wires the serial port to standard input and output. `endOfInput` is typed when piped input ends. */
export function connectStdio(session: Session, endOfInput?: Uint8Array): void {
  session.machine.serial.onOutput((bytes) => session.write(process.stdout, bytes));
  if (process.stdin.isTTY) connectTerminal(session);
  else void feedPipedInput(session, endOfInput);
}

/** Standard input in pieces. One that cannot be read, because it is closed or a folder, is empty. */
export async function* readStandardInput(): AsyncGenerator<Uint8Array, undefined> {
  try {
    yield* process.stdin;
  } catch {
    return;
  }
}

async function feedPipedInput({ machine }: Session, endOfInput: Uint8Array | undefined): Promise<void> {
  for await (const bytes of readStandardInput()) await machine.serial.send(bytes);
  if (endOfInput) await machine.serial.send(endOfInput);
}

/** Keys are never held back, so that Ctrl-A X works while the guest does not listen. */
function connectTerminal(session: Session): void {
  const keys = new EscapeKeys();
  process.stdin.on("error", () => session.quitOnSignal("SIGHUP"));
  process.stdin.setRawMode(true);
  session.onEnd(() => void process.stdin.setRawMode(false));
  process.stdin.on("data", (typed: Buffer) => {
    const { forGuest, quit } = keys.filter(typed);
    void session.machine.serial.send(forGuest);
    if (!quit) return;
    if (process.stderr.isTTY) process.stderr.write("\n");
    session.quit(0);
  });
}
