import { Command, CommanderError, InvalidArgumentError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { UsageError } from "../errors.js";

/** Named as vboxwebsrv's flags are. Times are in seconds. */
export interface Options {
  readonly background?: boolean;
  readonly host: string;
  readonly port: number;
  readonly ssl?: boolean;
  readonly keyfile?: string;
  readonly passwordfile?: string;
  readonly cacert?: string;
  readonly capath?: string;
  readonly dhfile?: string;
  readonly randfile?: string;
  readonly timeout: number;
  readonly checkInterval: number;
  readonly threads: number;
  readonly keepalive: number;
  readonly authentication?: string;
  readonly verbose?: boolean;
  readonly pidfile?: string;
  readonly logfile?: string;
  readonly logrotate: number;
  readonly logsize: number;
  readonly loginterval: number;
  readonly wsdl?: boolean;
}

const EXAMPLES = `
Examples:
  vm-websrv --authentication null
  vm-websrv --host 0.0.0.0 --ssl --keyfile server.pem --background --logfile websrv.log
  vm-websrv --wsdl > vboxweb.wsdl`;

function wholeNumber(least: number, most: number = 2_000_000): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** @returns `undefined` if the arguments asked only for the help or the version, which has been printed. */
export function parseOptions(args: string[]): Options | undefined {
  const program = new Command("vm-websrv")
    .description("Serves the Main API over SOAP, as VirtualBox's vboxwebsrv does.")
    .option("-H, --host <NAME>", "the address to listen on", "localhost")
    .option("-p, --port <N>", "the port, or 0 for any", wholeNumber(0, 65535), 18083)
    .option("-A, --authentication <LIBRARY>", "null, VBoxAuth, VBoxAuthSimple or a package; it is also stored")
    .option("-s, --ssl", "serve HTTPS")
    .option("-K, --keyfile <FILE>", "the private key and the certificate, as PEM")
    .option("-a, --passwordfile <FILE>", "the key's password, or - for standard input")
    .option("-c, --cacert <FILE>", "the certificates of the authorities above the server's")
    .option("-C, --capath <FOLDER>", "a folder of such certificates")
    .option("-D, --dhfile <FILE|BITS>", "Diffie-Hellman parameters")
    .option("-r, --randfile <FILE>", "ignored with a warning: the system's generator is used")
    .option("-t, --timeout <SECONDS>", "log off a session that is idle so long, or with 0 never", wholeNumber(0), 300)
    .option("-i, --check-interval <SECONDS>", "how often to look for such sessions", wholeNumber(1), 5)
    .option("-T, --threads <N>", "the most requests that are served at once", wholeNumber(1), 100)
    .option("-k, --keepalive <N>", "the most requests on one connection", wholeNumber(1), 100)
    .option("-b, --background", "go on in the background once the port is open")
    .option("-P, --pidfile <FILE>", "write the process's id there")
    .option("-v, --verbose", "log each request, not only those that fail")
    .option("-F, --logfile <FILE>", "also append the log there")
    .option("-R, --logrotate <N>", "how many old log files to keep; 0 never rotates", wholeNumber(0, 1000), 10)
    .option("-S, --logsize <BYTES>", "rotate at this size", wholeNumber(1, 2 ** 40), 100 * 2 ** 20)
    .option("-I, --loginterval <SECONDS>", "rotate at this age", wholeNumber(1, 2 ** 32), 86_400)
    .option("--wsdl", "print the description of what is served, and exit")
    .version(manifest.version)
    .addHelpText("after", EXAMPLES)
    .configureOutput({ outputError: () => undefined })
    .exitOverride();
  try {
    return program.parse(args, { from: "user" }).opts<Options>();
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    throw new UsageError(`${error.message.replace(/^error: /, "").replaceAll("\n", " ")} (see --help)`);
  }
}
