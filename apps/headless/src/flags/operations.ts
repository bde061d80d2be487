import { isIP } from "node:net";
import type { MachineConfig } from "@vm/machine";
import { UsageError } from "../errors.js";
import { logProcess, logSession } from "../operations/journal.js";
import { LogFile, logMessages } from "../operations/log.js";
import type { Start } from "../start/start.js";
import type { Connect, FlagGroup, Settings } from "./flag.js";

export const operationsFlags: FlagGroup = {
  heading: "Logs and monitoring:",
  flags: [
    { usage: "--log <FILE>", key: "log", type: "file", help: "append the machine's events and messages, with times" },
    {
      usage: "--metrics-port <PORT>",
      key: "metricsPort",
      type: "number",
      help: "serve /health, and /metrics for Prometheus; 0 for any port",
    },
    { usage: "--metrics-address <IP>", key: "metricsAddress", type: "text", help: "by default 127.0.0.1" },
  ],
  async prepare(settings: Settings, _config: MachineConfig, start: Start): Promise<Connect> {
    const [connectLogs, connectEndpoints] = [await prepareLogs(settings, start), prepareEndpoints(settings)];
    return async (session) => {
      await connectEndpoints?.(session);
      await connectLogs?.(session);
    };
  },
};

async function prepareLogs({ log: path, startvm }: Settings, start: Start): Promise<Connect | undefined> {
  const files: LogFile[] = [];
  if (startvm !== undefined) files.push(await LogFile.ofMachine(String(startvm)));
  if (path !== undefined) files.push(new LogFile(String(path)));
  if (files.length === 0) return undefined;
  const log = (message: string): void => files.forEach((file) => file.write(message));
  logMessages(files);
  logProcess(start, log);
  return (session) => logSession(session, log);
}

function prepareEndpoints({ metricsPort, metricsAddress }: Settings): Connect | undefined {
  if (metricsPort === undefined) {
    if (metricsAddress === undefined) return undefined;
    throw new UsageError("--metrics-address has no effect without --metrics-port. Add that.");
  }
  const [port, address] = [Number(metricsPort), String(metricsAddress ?? "localhost")];
  const host = address.toLowerCase() === "localhost" ? "127.0.0.1" : address;
  if (!Number.isInteger(port) || port < 0 || port > 65535)
    throw new UsageError(`--metrics-port must be from 0 to 65535, not ${port}.`);
  if (!isIP(host)) throw new UsageError(`--metrics-address must be an IP address of this host, not "${address}".`);
  // Loaded here, so that a machine without the endpoints starts no slower.
  return async (session) => (await import("../operations/endpoints.js")).serveEndpoints(session, host, port);
}
