import type { ListenOptions, RdpListener } from "@vm/vrdp/node";
import { UsageError } from "../errors.js";
import type { Settings } from "../flags/flag.js";
import type { Session } from "../session.js";

type Property = [name: string, value: string];

export interface RemoteDesktopStatus {
  readonly enabled: boolean;
  /** The port that was chosen, while the server is on. */
  readonly port?: number;
  readonly addresses: readonly string[];
  readonly clients: readonly { user: string; domain: string; computerName: string; address: string; monitor: number }[];
}

const bySession = new WeakMap<Session, RemoteDesktop>();

export function remoteDesktopOf(session: Session): RemoteDesktop {
  const remoteDesktop = bySession.get(session);
  if (!remoteDesktop) throw new UsageError("The machine is still starting. Try again in a moment.");
  return remoteDesktop;
}

/** A session's RDP server, which may be switched and changed while the machine runs. It loads only when it is used. */
export class RemoteDesktop {
  private listener: RdpListener | undefined;
  private options: ListenOptions = {};
  private readonly changes: Property[] = [];
  private lastTask: Promise<unknown> = Promise.resolve();
  private hasEnded = false;
  private readonly watchers = new Set<() => void>();

  constructor(
    private readonly session: Session,
    private readonly settings: Settings,
  ) {
    bySession.set(session, this);
    session.onEnd(() => {
      this.hasEnded = true;
      return this.setEnabled(false);
    });
  }

  get status(): RemoteDesktopStatus {
    const { port, addresses = [], server } = this.listener ?? {};
    const clients = (server?.clients ?? []).map(({ user, domain, computerName, address, monitor }) => {
      return { user, domain, computerName, address, monitor };
    });
    return { enabled: port !== undefined, port, addresses, clients };
  }

  /** Tells when the status may have changed. @returns A function that ends the listening. */
  onChange(watcher: () => void): () => void {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  setEnabled(enabled: boolean): Promise<void> {
    return this.inTurn(async () => {
      if (!enabled) await this.stop();
      else if (!this.listener) await this.start(await this.optionsWith());
    });
  }

  /** A server that is on starts anew, without its clients. If it cannot, it goes on as it was. */
  setProperty(name: string, value: string): Promise<void> {
    return this.inTurn(async () => {
      const [before, after] = [this.options, await this.optionsWith([name, value])];
      const port = this.listener?.port;
      if (port !== undefined && JSON.stringify(before) !== JSON.stringify(after)) {
        await this.stop();
        await this.start(after, after.port === before.port ? port : undefined).catch(async (error: unknown) => {
          await this.start(before, port);
          throw error;
        });
      }
      this.changes.push([name, value]);
    });
  }

  private async optionsWith(...properties: Property[]): Promise<ListenOptions> {
    const { readListenOptions } = await import("./options.js");
    return readListenOptions(this.settings, [...this.changes, ...properties]);
  }

  private async start(options: ListenOptions, port = options.port): Promise<void> {
    if (this.hasEnded) throw new UsageError("The machine has stopped.");
    const [{ serveMachine }, { loginsOf }] = await Promise.all([import("./serve.js"), import("./logins.js")]);
    const logins = await loginsOf(this.settings);
    this.listener = await serveMachine(this.session.machine, { ...options, port }, logins, () => this.announce());
    this.options = options;
    this.announce();
  }

  private async stop(): Promise<void> {
    if (!this.listener) return;
    await this.listener.close();
    this.listener = undefined;
    this.announce();
  }

  private announce(): void {
    for (const watcher of this.watchers) watcher();
  }

  private inTurn(task: () => Promise<void>): Promise<void> {
    const result = this.lastTask.then(task);
    this.lastTask = result.catch(() => undefined);
    return result;
  }
}
