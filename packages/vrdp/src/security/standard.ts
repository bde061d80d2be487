// Standard RDP security with 128-bit keys: [MS-RDPBCGR] §5.3.
import type { RdpCryptography } from "../platform.js";
import { ProtocolError, type Reader } from "../wire/reader.js";
import { concat, Writer } from "../wire/writer.js";
import { encodeProprietaryCertificate } from "./certificate.js";
import { Rc4 } from "./rc4.js";

const ENCRYPTION_METHOD_128BIT = 2;
const ENCRYPTION_LEVEL_HIGH = 3;
const PACKETS_PER_KEY = 4096;
const SIGNATURE_BYTES = 8;
const PAD_1 = new Uint8Array(40).fill(0x36);
const PAD_2 = new Uint8Array(48).fill(0x5c);

/** MD5 over `outer` and the SHA-1 of `inner`: the step from which all keys and signatures are made. */
type NestedHash = (outer: Uint8Array[], inner: Uint8Array[]) => Uint8Array;

/** One direction's cipher, whose key is renewed every 4,096 packets (§5.3.7). */
class KeyStream {
  packetCount = 0;
  private key: Uint8Array;
  private cipher: Rc4;

  constructor(
    private readonly initialKey: Uint8Array,
    private readonly hash: NestedHash,
  ) {
    this.key = initialKey;
    this.cipher = new Rc4(initialKey);
  }

  process(data: Uint8Array): Uint8Array {
    const result = this.cipher.process(data);
    if (++this.packetCount % PACKETS_PER_KEY === 0) {
      const temporary = this.hash([this.initialKey, PAD_2], [this.initialKey, PAD_1, this.key]);
      this.key = new Rc4(temporary).process(temporary);
      this.cipher = new Rc4(this.key);
    }
    return result;
  }
}

/** The server's half of the key exchange. */
export class KeyExchange {
  private readonly serverRandom: Uint8Array;

  constructor(
    private readonly cryptography: RdpCryptography,
    clientMethods: number,
  ) {
    if (!(clientMethods & ENCRYPTION_METHOD_128BIT)) throw new ProtocolError("it does not offer 128-bit encryption");
    this.serverRandom = cryptography.randomBytes(32);
  }

  /** The body of the Server Security Data, §2.2.1.4.3. */
  offer(): Writer {
    const certificate = encodeProprietaryCertificate(this.cryptography);
    const header = new Writer().u32(ENCRYPTION_METHOD_128BIT, ENCRYPTION_LEVEL_HIGH, 32, certificate.length);
    return header.bytes(this.serverRandom).bytes(certificate);
  }

  /** Takes the Security Exchange PDU, §2.2.1.10. Its numbers are little-endian. */
  complete(body: Reader): Cipher {
    const { cryptography } = this;
    const encrypted = Uint8Array.from(body.skip(4).bytes(cryptography.rsaModulus.length)).reverse();
    const first = encrypted.findIndex((byte, index) => byte !== cryptography.rsaModulus[index]);
    if (first < 0 || encrypted[first] > cryptography.rsaModulus[first])
      throw new ProtocolError("its key is out of range");
    const clientRandom = Uint8Array.from(cryptography.rsaDecrypt(encrypted)).reverse().subarray(0, 32);
    return new Cipher(cryptography, clientRandom, this.serverRandom);
  }
}

/** Signs and encrypts the server's PDUs, and decrypts and checks the client's. */
export class Cipher {
  private readonly hash: NestedHash;
  private readonly macKey: Uint8Array;
  private readonly outgoing: KeyStream;
  private readonly incoming: KeyStream;

  constructor(cryptography: RdpCryptography, clientRandom: Uint8Array, serverRandom: Uint8Array) {
    this.hash = (outer, inner) =>
      cryptography.digest("md5", concat([...outer, cryptography.digest("sha1", concat(inner))]));
    const randoms = [clientRandom, serverRandom];
    const expand = (secret: Uint8Array, salts: string[]): Uint8Array[] =>
      salts.map((salt) => this.hash([secret], [new TextEncoder().encode(salt), secret, ...randoms]));
    const master = concat(expand(concat(randoms.map((random) => random.subarray(0, 24))), ["A", "BB", "CCC"]));
    const [macKey, ...seeds] = expand(master, ["X", "YY", "ZZZ"]);
    this.macKey = macKey;
    [this.outgoing, this.incoming] = seeds.map(
      (seed) => new KeyStream(cryptography.digest("md5", concat([seed, ...randoms])), this.hash),
    );
  }

  seal(data: Uint8Array): Uint8Array {
    return concat([this.sign(data), this.outgoing.process(data)]);
  }

  /** A `salted` signature also covers the number of packets before this one. */
  open(sealed: Reader, salted: boolean): Uint8Array {
    const signature = sealed.bytes(SIGNATURE_BYTES);
    const salt = salted ? [new Writer().u32(this.incoming.packetCount).finish()] : [];
    const data = this.incoming.process(sealed.rest());
    const difference = this.sign(data, salt).reduce((bits, byte, index) => bits | (byte ^ signature[index]), 0);
    if (difference !== 0) throw new ProtocolError("a PDU has a wrong signature");
    return data;
  }

  private sign(data: Uint8Array, salt: Uint8Array[] = []): Uint8Array {
    const length = new Writer().u32(data.length).finish();
    return this.hash([this.macKey, PAD_2], [this.macKey, PAD_1, length, data, ...salt]).subarray(0, SIGNATURE_BYTES);
  }
}
