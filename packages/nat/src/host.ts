export interface Endpoint {
  /** IPv4, in dotted form. */
  readonly address: string;
  readonly port: number;
}

/** A TCP connection of the host. At most one `read` and one `write` are under way at a time. */
export interface HostStream {
  /** Gives `undefined` once the peer has ended its half, and rejects if the connection broke. */
  read(): Promise<Uint8Array | undefined>;
  /** Resolves when the host has taken the bytes, which it may keep. */
  write(bytes: Uint8Array): Promise<void>;
  /** Ends the outgoing half. */
  end(): void;
  /** Releases the connection. With `"reset"` the peer gets an error, so that it does not take a part for the whole. */
  close(how: "orderly" | "reset"): void;
}

export interface HostListener {
  /** The port that was bound. */
  readonly port: number;
  close(): void;
}

export interface HostDatagramSocket extends HostListener {
  /** The host may keep the bytes, or drop them. */
  send(bytes: Uint8Array, to: Endpoint): void;
}

/** All the I/O of a {@link Nat}. To listen on port 0 is to take any free one. A failure's message is a short reason. */
export interface HostSockets {
  /** @param fromAddress - The host's own end. By default the host chooses. */
  connectTcp(to: Endpoint, signal: AbortSignal, fromAddress?: string): Promise<HostStream>;
  listenTcp(at: Endpoint, accept: (stream: HostStream) => void): Promise<HostListener>;
  bindUdp(at: Endpoint, receive: (bytes: Uint8Array, from: Endpoint) => void): Promise<HostDatagramSocket>;
}

export type DnsRecord =
  | { readonly type: "A"; readonly address: string }
  | { readonly type: "CNAME" | "NS" | "PTR"; readonly name: string }
  | { readonly type: "MX"; readonly priority: number; readonly name: string }
  | {
      readonly type: "SRV";
      readonly priority: number;
      readonly weight: number;
      readonly port: number;
      readonly name: string;
    }
  | { readonly type: "TXT"; readonly strings: readonly string[] };

/** Gives a name's records of one type, or `undefined` if there is no such name. It rejects if it cannot tell. */
export type Resolver = (name: string, type: DnsRecord["type"]) => Promise<readonly DnsRecord[] | undefined>;

export interface TftpFile {
  readonly size: number;
  /** Gives fewer bytes only at the end of the file. */
  read(offset: number, length: number): Promise<Uint8Array>;
  close(): void;
}

/** Opens a file by a name that the guest chose, or gives `undefined` if there is none that it may have. */
export type TftpFiles = (name: string) => Promise<TftpFile | undefined>;
