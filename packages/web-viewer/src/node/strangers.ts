import type { Socket } from "node:net";

const MAX_STRANGERS = 64;
const LOGIN_LIMIT_MS = 60_000;

/** The connections that have not logged in. It bounds their number and their time. */
export class Strangers {
  /** The oldest first. */
  private readonly waiting = new Map<Socket, { address?: string; port?: number; timer: NodeJS.Timeout }>();

  add(socket: Socket): void {
    const timer = setTimeout(() => this.drop(socket), LOGIN_LIMIT_MS);
    this.waiting.set(socket, { address: socket.remoteAddress, port: socket.remotePort, timer });
    socket.once("close", () => this.forget(socket));
    if (this.waiting.size > MAX_STRANGERS) this.drop(this.oldestOfBusiestAddress());
  }

  /** Takes the TCP socket, or the TLS socket on top of it. */
  admit({ remoteAddress, remotePort }: Socket): void {
    for (const [socket, { address, port }] of this.waiting) {
      if (address === remoteAddress && port === remotePort) this.forget(socket);
    }
  }

  dropAll(): void {
    for (const socket of this.waiting.keys()) this.drop(socket);
  }

  /** So one host's idle connections keep nobody else out. */
  private oldestOfBusiestAddress(): Socket {
    const addresses = [...this.waiting.values()].map(({ address }) => address);
    const counts = addresses.map((address) => addresses.filter((other) => other === address).length);
    return [...this.waiting.keys()][counts.indexOf(Math.max(...counts))];
  }

  private drop(socket: Socket): void {
    this.forget(socket);
    socket.destroy();
  }

  private forget(socket: Socket): void {
    clearTimeout(this.waiting.get(socket)?.timer);
    this.waiting.delete(socket);
  }
}
