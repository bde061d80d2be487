// A client of the shared folders, as Linux's vboxsf is one.
import { Rig, u32s } from "./rig.js";

export const Open = {
  LOOKUP: 1,
  DIRECTORY: 4,
  EXCLUSIVE: 0x10,
  EMPTY: 0x30,
  EXISTING: 0x100,
  READ: 0x1000,
  WRITE: 0x2000,
};
export const NO_HANDLE = 2n ** 64n - 1n;

export class Mount {
  constructor(service, name = "share", encoding = "utf8") {
    this.encoding = encoding;
    this.rig = new Rig([service]);
    this.client = this.rig.connect("VBoxSharedFolders");
    if (encoding === "utf8") this.call(16);
    this.root = this.call(17, name, 0, (encoding === "utf8" ? "/" : "\\").charCodeAt(0), 1).values[1];
  }

  string(text) {
    const bytes = Buffer.from(text, this.encoding);
    return Buffer.concat([u32s((bytes.length + 2) | (bytes.length << 16)), bytes, Buffer.alloc(2)]);
  }

  /** Texts become strings of the protocol. */
  call(number, ...parameters) {
    return this.rig.call(
      this.client,
      number,
      parameters.map((value) => (typeof value === "string" ? this.string(value) : value)),
    );
  }

  create(path, flags, mode = 0o100644) {
    const parameters = Buffer.concat([u32s(0, 0, 0, flags), Buffer.alloc(48), u32s(mode)], 108);
    const { status, values } = this.call(3, this.root, path, parameters);
    const [result, size] = [values[2].readUInt32LE(8), Number(values[2].readBigInt64LE(16))];
    return { status, result, size, handle: values[2].readBigUInt64LE(0), mode: values[2].readUInt32LE(64) & 0xffff };
  }

  open(path, flags = Open.EXISTING | Open.READ) {
    return this.create(path, flags).handle;
  }

  /** @returns The text, or a failure's status. */
  read(handle, offset = 0n) {
    const { status, values } = this.call(5, this.root, handle, offset, 100, Buffer.alloc(100));
    return status < 0 ? status : values[4].toString("utf8", 0, values[3]);
  }

  write(handle, text, offset = 0n) {
    return this.call(6, this.root, handle, offset, text.length, Buffer.from(text)).status;
  }

  /** Sets the size with `flags` 5, or else the mode and the time of change. */
  set(handle, { flags = 9, mode = 0, mtimeNs = 0n, size = 0n }) {
    const info = Buffer.concat([Buffer.from(BigInt64Array.of(size, 0n, 0n, mtimeNs, 0n, 0n).buffer), u32s(mode)], 92);
    return this.call(9, this.root, handle, flags, 92, info).status;
  }

  /** @returns The names that one call gives, or a failure's status. */
  list(handle, { room = 4096, pattern = Buffer.alloc(0), flags = 0 } = {}) {
    const { status, values } = this.call(8, this.root, handle, flags, room, pattern, Buffer.alloc(room), 0, 0);
    const [bytes, names] = [values[5], []];
    for (let at = 0; status >= 0 && at < values[3]; at += 126 + bytes.readUInt16LE(at + 122)) {
      names.push(bytes.toString(this.encoding, at + 126, at + 126 + bytes.readUInt16LE(at + 124)));
    }
    return status < 0 ? status : names;
  }

  remove = (path, flags = 1) => this.call(11, this.root, path, flags).status;
  rename = (from, to, flags = 5) => this.call(14, this.root, from, to, flags).status;
  link = (path, target) => this.call(19, this.root, path, target, Buffer.alloc(92)).status;

  async resume(service, options) {
    this.rig = await this.rig.resume([service], options);
  }
}
