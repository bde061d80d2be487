/** The time and cryptography that the protocol core is handed. */
export interface RdpPlatform {
  /** Milliseconds on a clock that never goes back. */
  now(): number;
  /** Calls back once, and never before it has returned. Returns how to cancel. */
  setTimer(delayMs: number, onExpiry: () => void): () => void;
  /** Needed only for standard RDP security. */
  readonly cryptography?: RdpCryptography;
}

/** What standard RDP security is built from. */
export interface RdpCryptography {
  randomBytes(length: number): Uint8Array;
  digest(algorithm: "md5" | "sha1", data: Uint8Array): Uint8Array;
  /** Big-endian, of a key whose public exponent is 65537. */
  readonly rsaModulus: Uint8Array;
  /** Raw RSA without padding, big-endian. */
  rsaDecrypt(block: Uint8Array): Uint8Array;
}

/** The way to one client. */
export interface RdpTransport {
  readonly address: string;
  /** Takes the bytes for good, and calls `onSent` later, when they have left this process. */
  write(bytes: Uint8Array, onSent: () => void): void;
  /** All that follows what was written so far goes through TLS, with this side as its server. */
  startTls(): void;
  /** Sends what it still can, briefly, and hangs up. */
  close(): void;
}

/** What a transport tells the server about its client. */
export interface RdpConnection {
  receive(bytes: Uint8Array): void;
  /** The transport has ended. */
  end(reason?: string): void;
}
