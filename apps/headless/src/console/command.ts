import type { GuestCommand, GuestCommandStep } from "@vm/guests";
import type { Session } from "../session.js";
import { readStandardInput } from "./stdio.js";

/** Gives a command in the guest this process's standard streams and exit status. */
export function connectCommand(session: Session, command: GuestCommand, isAtPrompt: boolean): void {
  const { serial } = session.machine;
  const input = readStandardInput();
  let reading = false;

  async function readInput(): Promise<void> {
    if (reading) return;
    reading = true;
    const { value } = await input.next();
    reading = false;
    carryOut(value ? command.writeInput(value) : command.endInput());
  }

  function carryOut({ events, output }: GuestCommandStep): void {
    for (const bytes of output) void serial.send(bytes);
    for (const event of events) {
      if (event.kind === "input-wanted") void readInput();
      else if (event.kind === "exit") session.setStatus(event.status);
      else if (event.kind === "failed") session.fail(event.reason);
      else session.write(process[event.kind], event.bytes);
    }
  }

  serial.onOutput((bytes) => carryOut(command.receive(bytes)));
  if (isAtPrompt) carryOut(command.start());
  session.onEnd((exit) => {
    if (exit && exit.reason !== "debug-exit") carryOut(command.guestStopped());
  });
}
