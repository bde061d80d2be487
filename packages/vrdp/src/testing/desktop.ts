import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { hasTools, runProcess, startProcess, temporaryDirectory } from "../../../../test/support/index.js";
import type { Frame } from "../index.js";

export const hasClients = () =>
  hasTools({
    xfreerdp: "freerdp2-x11",
    rdesktop: "rdesktop",
    Xvfb: "xvfb",
    xdotool: "xdotool",
    xwd: "x11-apps",
    xclip: "xclip",
  });

export const CLIENTS = ["xfreerdp", "rdesktop"] as const;
export type ClientName = (typeof CLIENTS)[number];

export interface ViewerOptions {
  depth?: number;
  /** rdesktop resizes its own window only if it starts at the size of the screen. */
  size?: string;
  user?: string;
  password?: string;
  domain?: string;
  /** Added to the client's command line. */
  flags?: string[];
  env?: NodeJS.ProcessEnv;
}

/** A private X server on which real clients connect to a port on loopback. */
export async function startDesktop(size = "1400x800") {
  const home = temporaryDirectory();
  writeFileSync(join(home, ".asoundrc"), "pcm.!default { type pulse }\nctl.!default { type pulse }\n");
  const xvfb = startProcess("Xvfb", ["-displayfd", "1", "-screen", "0", `${size}x24`, "-nolisten", "tcp", "-noreset"]);
  const [, number] = await xvfb.waitFor(/(\d+)\n/);
  const env = { DISPLAY: `:${number}`, HOME: home, XDG_CONFIG_HOME: home, XDG_RUNTIME_DIR: home, LC_ALL: "C.UTF-8" };
  const xdotool = async (...args: (string | number)[]) =>
    (await runProcess("xdotool", args.map(String), { env })).stdout;
  let viewerCount = 0;

  function connect(client: ClientName, port: number, options: ViewerOptions = {}) {
    const { depth = 32, size = "640x480", user = "user", password = "secret", domain, flags = [] } = options;
    const title = `viewer${++viewerCount}`;
    const address = `127.0.0.1:${port}`;
    const args =
      client === "xfreerdp"
        ? [
            `/v:${address}`,
            "/cert:ignore",
            `/u:${user}`,
            `/p:${password}`,
            `/bpp:${depth}`,
            `/t:${title}`,
            "-decorations",
          ]
        : ["-u", user, "-p", password, "-a", `${depth}`, "-T", title, "-D", "-g", size, "-k", "en-us", address];
    if (domain) args.push(...(client === "xfreerdp" ? [`/d:${domain}`] : ["-d", domain]));
    // rdesktop asks whether to trust the certificate.
    const process = startProcess(client, [...args, ...flags], { env: { ...env, ...options.env }, input: "yes\n" });
    const window = async () => {
      const [id] = (await xdotool("search", "--onlyvisible", "--name", `^${title}$`)).split("\n");
      if (!id) throw new Error(`${client} has no window.\n${process.stdout}${process.stderr}`);
      return id;
    };
    return {
      process,
      window,
      screenshot: async () =>
        decodeXwd((await runProcess("xwd", ["-silent", "-nobdrs", "-id", await window()], { env })).stdoutBytes),
      async focus() {
        const id = await window();
        await xdotool("mousemove", "--window", id, 1, 1, "windowfocus", "--sync", id);
      },
    };
  }

  return { env, xdotool, connect, stop: () => xvfb.stop("SIGTERM") };
}

export type Desktop = Awaited<ReturnType<typeof startDesktop>>;
export type Viewer = ReturnType<Desktop["connect"]>;

function decodeXwd(file: Buffer): Frame {
  const field = (index: number) => file.readUInt32BE(4 * index);
  const [width, height, pixelBytes, rowBytes] = [field(4), field(5), field(11) / 8, field(12)];
  const start = field(0) + 12 * field(19);
  const bytes = new Uint8Array(4 * width * height).fill(255);
  for (let y = 0, to = 0; y < height; y++) {
    for (let x = 0, from = start + y * rowBytes; x < width; x++, from += pixelBytes, to += 4) {
      for (let color = 0; color < 3; color++) bytes[to + color] = file[from + color];
    }
  }
  return { width, height, bytes };
}
