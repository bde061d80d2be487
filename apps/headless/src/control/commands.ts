import { UsageError } from "../errors.js";
import type { Session } from "../session.js";

export interface ControlRequest {
  readonly session: Session;
  /** As the client sent them: check each. */
  readonly parameters: Readonly<Record<string, unknown>>;
  /** Aborts when the client goes away. */
  readonly signal: AbortSignal;
  readonly onProgress: (progress: { readonly fraction: number | undefined }) => void;
}

/** Commands by name. What one returns goes to the client as JSON, and what it throws as one line. */
export type ControlCommands = Readonly<Record<string, (request: ControlRequest) => unknown>>;

export function optionalText({ parameters }: ControlRequest, name: string): string | undefined {
  const value = parameters[name];
  if (value === undefined || typeof value === "string") return value;
  throw new UsageError(`The parameter "${name}" must be text.`);
}

export function requiredText(request: ControlRequest, name: string): string {
  const value = optionalText(request, name);
  if (value === undefined) throw new UsageError(`The parameter "${name}" is missing.`);
  return value;
}

export function optionalNumber(
  { parameters }: ControlRequest,
  name: string,
  min: number,
  max: number,
): number | undefined {
  const value = parameters[name];
  if (value === undefined || (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max))
    return value;
  throw new UsageError(`The parameter "${name}" must be a whole number from ${min} to ${max}.`);
}
