import { isAbsolute } from "node:path";
import type { ClipboardMode, DisplayHint } from "@vm/hgcm";
import { UsageError } from "../errors.js";
import { optionalText, requiredText, type ControlCommands, type ControlRequest } from "./commands.js";
import { guestEventsOf, propertyToJson } from "./guest-events.js";

const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** The parameters and results are listed in docs/guest-services.md. */
export const guestServicesCommands: ControlCommands = {
  guestpropertyget(request: ControlRequest): unknown {
    const property = request.session.machine.guestProperties.get(requiredText(request, "name"));
    return property ? propertyToJson(property) : null;
  },
  guestpropertyset: (request) =>
    request.session.machine.guestProperties.set(
      requiredText(request, "name"),
      requiredText(request, "value"),
      optionalText(request, "flags"),
    ),
  guestpropertydelete: (request) => request.session.machine.guestProperties.delete(requiredText(request, "name")),
  guestpropertyenumerate: (request) =>
    request.session.machine.guestProperties.enumerate(optionalText(request, "patterns")).map(propertyToJson),
  guestpropertywait,
  sharedfolderlist: ({ session }) => session.machine.sharedFolders.list(),
  sharedfolderadd,
  sharedfolderremove: (request) => request.session.machine.sharedFolders.remove(requiredText(request, "name")),
  clipboardmode(request: ControlRequest): ClipboardMode {
    const { clipboard } = request.session.machine;
    return (clipboard.mode = (optionalText(request, "mode") ?? clipboard.mode) as ClipboardMode);
  },
  clipboardget: ({ session }) => session.machine.clipboard.text ?? null,
  clipboardset,
  guestmemoryballoon: ({ session, parameters }) =>
    session.machine.guestAdditions.setBalloon(parameters.sizeMib as number),
  setvideomodehint: (request) =>
    request.session.machine.guestAdditions.setDisplayHint({
      ...(request.parameters as unknown as DisplayHint),
      isEnabled: optionalSwitch(request, "isEnabled"),
    }),
  setcredentials: (request) =>
    request.session.machine.guestAdditions.setCredentials({
      user: requiredText(request, "user"),
      password: requiredText(request, "password"),
      domain: optionalText(request, "domain"),
      allowLocalLogon: optionalSwitch(request, "allowLocalLogon"),
    }),
  gueststatus: ({ session }) => session.machine.guestAdditions.status,
  guestevents,
};

async function guestpropertywait(request: ControlRequest): Promise<unknown> {
  const patterns = optionalText(request, "patterns");
  return untilGivenUp(request, (signal) => {
    return new Promise((resolve) => {
      const stopListening = request.session.machine.guestProperties.onChange(
        (change) => resolve({ ...propertyToJson(change), isDeleted: change.isDeleted }),
        patterns,
      );
      signal.addEventListener("abort", () => {
        stopListening();
        resolve(null);
      });
    });
  });
}

async function guestevents(request: ControlRequest): Promise<unknown> {
  const log = guestEventsOf(request.session);
  const after = Math.min(optionalCount(request, "after", Number.MAX_SAFE_INTEGER) ?? log.last, log.last);
  return untilGivenUp(request, (signal) => log.after(after, signal));
}

function sharedfolderadd(request: ControlRequest): void {
  const hostPath = requiredText(request, "hostPath");
  if (!isAbsolute(hostPath)) throw new UsageError(`A shared folder needs an absolute path, not "${hostPath}".`);
  request.session.machine.sharedFolders.add({
    name: requiredText(request, "name"),
    hostPath,
    readOnly: optionalSwitch(request, "readOnly"),
    autoMount: optionalSwitch(request, "autoMount"),
    autoMountPoint: optionalText(request, "autoMountPoint"),
  });
}

function clipboardset(request: ControlRequest): void {
  const { clipboard } = request.session.machine;
  if (clipboard.mode === "disabled" || clipboard.mode === "guesttohost") {
    throw new UsageError(`The clipboard's mode is ${clipboard.mode}, so the guest gets no text from the host.`);
  }
  clipboard.offerText(requiredText(request, "text"));
}

/** The signal aborts after `timeoutMs`, when the client or the machine goes away, and once the wait is over. */
async function untilGivenUp<Result>(
  request: ControlRequest,
  wait: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const timeoutMs = optionalCount(request, "timeoutMs", MAX_TIMEOUT_MS);
  const over = new AbortController();
  const giveUp = (): void => over.abort();
  const timer = timeoutMs === undefined ? undefined : setTimeout(giveUp, timeoutMs);
  const waiting = wait(over.signal);
  for (const signal of [request.signal, guestEventsOf(request.session).ending]) {
    if (signal.aborted) giveUp();
    else signal.addEventListener("abort", giveUp, { signal: over.signal });
  }
  try {
    return await waiting;
  } finally {
    clearTimeout(timer);
    giveUp();
  }
}

function optionalSwitch({ parameters }: ControlRequest, name: string): boolean | undefined {
  const value = parameters[name];
  if (value === undefined || typeof value === "boolean") return value;
  throw new UsageError(`The parameter "${name}" must be true or false.`);
}

function optionalCount({ parameters }: ControlRequest, name: string, max: number): number | undefined {
  const value = parameters[name];
  if (value === undefined || (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= max))
    return value;
  throw new UsageError(`The parameter "${name}" must be a whole number from 0 to ${max}.`);
}
