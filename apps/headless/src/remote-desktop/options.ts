import type { ConnectionMode } from "@vm/vrdp";
import { type ListenOptions, optionsFromProperties } from "@vm/vrdp/node";
import { UsageError } from "../errors.js";
import type { Settings } from "../flags/flag.js";

const CONNECTION_MODES: readonly ConnectionMode[] = ["single", "replace", "multiple"];

/**
 * The server's options from the `--vrde-…` flags, but for the login.
 * @param changes - Properties that were set while the machine ran. They override the flags.
 */
export function readListenOptions(settings: Settings, changes: readonly [string, string][] = []): ListenOptions {
  const { vrdePort, vrdeAddress, vrdeProperty, vrdeConnections = "single" } = settings;
  const connections = CONNECTION_MODES.find((mode) => mode === vrdeConnections);
  if (!connections) {
    throw new UsageError(`--vrde-connections must be single, replace or multiple, not "${vrdeConnections}".`);
  }
  const properties = pairsOf(vrdeProperty, "--vrde-property takes NAME=VALUE");
  if (vrdePort !== undefined) properties.push(["TCP/Ports", String(vrdePort)]);
  if (vrdeAddress !== undefined) properties.push(["TCP/Address", String(vrdeAddress)]);
  try {
    return { ...optionsFromProperties([...properties, ...changes]), connections };
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

export function pairsOf(texts: Settings[string], form: string): [string, string][] {
  return ((texts as string[] | undefined) ?? []).map((text) => {
    const equals = text.indexOf("=");
    if (equals < 1) throw new UsageError(`${form}, not "${text}".`);
    return [text.slice(0, equals).trim(), text.slice(equals + 1)];
  });
}
