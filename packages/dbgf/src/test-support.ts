import type { DebugAccess, DebugAction, DebugListener, DebugTarget } from "@vm/pdm";

const pageOf = (address: bigint) => address & ~0xfffn;

/** An engine that runs what a test tells it to. It keeps each answer for as long as the contract lets it. */
export class ScriptedTarget implements DebugTarget {
  listener: DebugListener | undefined;
  spaces = { ports: false, mmio: false };
  private readonly codePages = new Map<bigint, boolean>();
  private readonly dataPages = new Map<bigint, boolean>();
  private readonly sites = new Map<bigint, { allowed: number | undefined; held: number }>();

  setListener(listener: DebugListener | undefined) {
    this.listener = listener;
  }

  pageChanged(address: bigint) {
    for (const site of this.sites.keys()) if (pageOf(site) === pageOf(address)) this.forget(site);
    this.codePages.delete(pageOf(address));
    this.dataPages.delete(pageOf(address));
  }

  watchDevices(spaces: { ports: boolean; mmio: boolean }) {
    this.spaces = spaces;
  }

  collectHits() {
    for (const [address, site] of this.sites) {
      if (site.held > 0) this.listener!.addHits(address, site.held);
      site.held = 0;
    }
  }

  translate() {
    return undefined;
  }

  /** Runs the instruction at an address to its end. @returns Whether it halted on the way. */
  execute(address: bigint) {
    const { listener } = this;
    if (!listener || !remember(this.codePages, pageOf(address), (page) => listener.hasBreakpoints(page))) return false;
    const site = remember(this.sites, address, () => ({ allowed: listener.silentHits(address), held: 0 }));
    if (site.allowed === undefined) return false;
    if (site.allowed-- > 0) {
      site.held++;
      return false;
    }
    this.forget(address);
    return this.finish(listener.beforeInstruction(0, address));
  }

  /** Runs an instruction that makes one access. */
  access(access: DebugAccess) {
    const { listener } = this;
    if (!listener) return false;
    const pages = [access.address, access.address + BigInt(access.size - 1)].map(pageOf);
    const isWatched = (page: bigint) => remember(this.dataPages, page, () => listener.watchesData(page));
    const isReported = { linear: pages.some(isWatched), port: this.spaces.ports, mmio: this.spaces.mmio }[access.space];
    return isReported && this.finish(listener.beforeAccess(0, access));
  }

  private finish(action: DebugAction) {
    const haltsAfter = action !== "continue" && this.listener!.afterInstruction(0) === "halt";
    return action === "halt" || haltsAfter;
  }

  private forget(address: bigint) {
    const held = this.sites.get(address)?.held;
    this.sites.delete(address);
    if (held) this.listener!.addHits(address, held);
  }
}

function remember<Value>(cache: Map<bigint, Value>, key: bigint, ask: (key: bigint) => Value) {
  if (!cache.has(key)) cache.set(key, ask(key));
  return cache.get(key)!;
}

export const code = (address: bigint) => ({ kind: "execution", address }) as const;

/** Arguments for a gdb that connects to a loopback port and nothing else, and runs commands. */
export function gdbArguments(port: number, commands: string[]) {
  const settings = ["set debuginfod enabled off", "set remotetimeout 600", "set confirm off"];
  return [
    ...["-nx", "-q", "-batch", ...settings.flatMap((setting) => ["-iex", setting])],
    ...[`target remote 127.0.0.1:${port}`, ...commands].flatMap((command) => ["-ex", command]),
  ];
}
