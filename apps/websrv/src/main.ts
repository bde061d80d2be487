#!/usr/bin/env node
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { rm, writeFile } from "node:fs/promises";
import { isIP, type AddressInfo } from "node:net";
import { VirtualBoxError } from "@vm/main";
import { openServiceLog } from "@vm/main/frontend";
import { openVirtualBox } from "@vm/main/node";
import { UsageError } from "./errors.js";
import { isInBackground, leaveForeground, startInBackground } from "./host/background.js";
import { listen } from "./host/http.js";

import { parseOptions, type Options } from "./host/options.js";
import { tlsOptions } from "./host/tls.js";
import { Logins } from "./logins.js";
import { WebService } from "./service.js";
import { describeService } from "./soap/wsdl.js";

/** `localhost` is IPv4's, which every client tries. */
async function addressOf(host: string): Promise<string> {
  if (host === "localhost") return "127.0.0.1";
  if (isIP(host)) return host;
  const found = await lookup(host).catch(() => undefined);
  if (!found) throw new UsageError(`The host "${host}" is not known. Give an address of this machine.`);
  return found.address;
}

/** Until a signal comes. */
async function serve(options: Options): Promise<void> {
  const { authentication, timeout, checkInterval, pidfile } = options;
  const [tls, log, address, vbox] = [
    tlsOptions(options),
    openServiceLog(options),
    await addressOf(options.host),
    openVirtualBox(),
  ];
  const isLoopback = address === "::1" || address.startsWith("127.");
  const logins = new Logins(vbox, { library: authentication || undefined, allowsNull: isLoopback || !!authentication });
  await logins.checkLibrary();
  if (options.randfile) log("--randfile is ignored: random numbers come from the system.");
  if (!isLoopback && !tls) log("Passwords cross the network in the clear. Use --ssl.");

  const service = new WebService(vbox, logins);
  const server = await listen(service, address, options, tls, log);
  if (authentication) await vbox.setSystemProperties({ webServiceAuthLibrary: logins.library });
  if (pidfile) {
    await writeFile(pidfile, `${process.pid}\n`).catch((cause: Error) => {
      throw new UsageError(`Cannot write the PID file: ${cause.message}.`, { cause });
    });
  }
  if (timeout > 0) setInterval(() => void service.endIdleSessions(1000 * timeout), 1000 * checkInterval);
  const signalled = Promise.race(["SIGINT", "SIGTERM"].map((signal) => once(process, signal)));

  const { port } = server.address() as AddressInfo;
  const url = `${tls ? "https" : "http"}://${isIP(address) === 6 ? `[${address}]` : address}:${port}/`;
  const greeting = `Listening on ${url} with the authentication library ${logins.library}.`;
  if (isInBackground) leaveForeground(greeting);
  log(greeting);

  await signalled;
  server.close();
  await service.endIdleSessions(0);
  if (pidfile) await rm(pidfile, { force: true });
}

/** @returns The exit status. */
async function main(args: string[]): Promise<number> {
  const options = parseOptions(args);
  if (options?.wsdl)
    await new Promise((written) => process.stdout.write(describeService("http://localhost:18083/"), written));
  else if (options?.background && !isInBackground) return startInBackground();
  else if (options) await serve(options);
  return 0;
}

function explainFailure(error: unknown): number {
  if (!(error instanceof UsageError || error instanceof VirtualBoxError)) throw error;
  process.stderr.write(`vm-websrv: ${error.message}\n`);
  return 1;
}

void main(process.argv.slice(2)).catch(explainFailure).then(process.exit);
