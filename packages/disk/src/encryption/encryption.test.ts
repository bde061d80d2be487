import { createDecipheriv, pbkdf2Sync } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { convertDisk, createDisk, DiskError, encryptDisk, openDisk } from "../index.js";
import { nodeCiphers } from "../node/ciphers.js";
import { contentsOf, failsWith, hashOf, hashOfDisk, inMemory, killAtEachStep, MIB, noise } from "../test-support.js";
import { overlay, scribble, withDisk, write } from "../test-support.js";
import { KeyStore } from "./key-store.js";
import { Xts } from "./xts.js";

const ENCRYPT = { newPassword: "sésame", keyId: "main" };
const OPEN = { password: "sésame" };
const bytesOf = async (files, path) => withDisk(files, path, { format: "raw" }, (disk) => contentsOf(disk.stored));

/** OpenSSL's XTS, on one sector. */
function decryptSector(key, sector, bytes) {
  const tweak = Buffer.alloc(16);
  tweak.writeBigUInt64LE(BigInt(sector));
  return createDecipheriv(`aes-${4 * key.length}-xts`, key, tweak).update(bytes);
}

test.each([32, 64])("sectors under a key of %i bytes agree with OpenSSL, past 2 TiB too", (keyLength) => {
  const [key, plain, first] = [noise("key", keyLength), noise("text", 4 * 512), 2 ** 32 - 2];
  const stored = new Xts(nodeCiphers, key).encrypt(first * 512, plain);
  const sectors = [0, 1, 2, 3].map((i) => decryptSector(key, first + i, stored.subarray(512 * i, 512 * (i + 1))));
  expect(Buffer.concat(sectors)).toEqual(plain);
});

test("a key store that VirtualBox made opens with its password", async () => {
  // The figures are the published example of hashcat's mode 27600.
  const word = (value) => Buffer.from(Uint32Array.of(value).buffer);
  const [name, hex] = [(text) => Buffer.from(text.padEnd(32, "\0")), (text) => Buffer.from(text, "hex")];
  const store = Buffer.concat([
    ...[Buffer.from("SCNE\0\x01"), name("AES-XTS256-PLAIN64"), name("PBKDF2-SHA256"), word(64)],
    ...[hex("b28d1db1cabe99ca989a405c33a27beeb9c0683b8b4b54b0e0d85f712f64d89c"), word(32)],
    ...[hex("2e5729055136168eea79cb3f1765450a35ab7540125f2ca2a46924a99fd0524d"), word(20_000)],
    ...[hex("54aff69fca91c20b3b15618c6732c4a2f953dd88690cd4cc731569b6b80b5572"), word(160_000), word(64)],
    hex("cfb003087e0c618afa9ad7e44adcd97517f039e0424dedb46db8affbb73cd064"),
    hex("019abae19ee5e4f5b05b626e6bc5d7da65c61a5f94d7bcac521c388276e5358b"),
  ]);
  const files = { ...inMemory({ disk: Buffer.alloc(512) }), ciphers: nodeCiphers };
  const key = { id: "vm", store: store.toString("base64").replace(/.{64}/g, "$&\r\n") };
  expect(await withDisk(files, "disk", { key, password: "hashcat" }, (disk) => disk.isLocked)).toBe(false);
  await failsWith(openDisk(files, "disk", { key, password: "hashcat " }), "DISK_WRONG_PASSWORD");
});

test.each(["AES-XTS128-PLAIN64", "AES-XTS256-PLAIN64"])("OpenSSL alone decrypts a disk with %s", async (cipher) => {
  const plain = Buffer.concat([noise(1, 5000), Buffer.alloc(3192)]);
  const files = inMemory({ disk: plain });
  await encryptDisk(files, "disk", { ...ENCRYPT, cipher });
  const store = Buffer.from(await withDisk(files, "disk", {}, (disk) => disk.key.store), "base64");
  const length = store.readUInt32LE(70);
  const wrapper = pbkdf2Sync(ENCRYPT.newPassword, store.subarray(146, 178), 1, length, "sha256");
  const key = decryptSector(wrapper, 0, store.subarray(186, 186 + length));
  const stored = await bytesOf(files, "disk");
  const sectors = Array.from({ length: 16 }, (_, i) => decryptSector(key, i, stored.subarray(512 * i, 512 * (i + 1))));
  expect(Buffer.concat(sectors)).toEqual(plain);
});

test.each(["img", "vdi", "vmdk", "vhd", "qcow2"])("an encrypted %s holds no plaintext, and works", async (format) => {
  const [files, name, model] = [inMemory(), `a.${format}`, Buffer.alloc(3 * MIB)];
  await createDisk(files, name, { size: model.length });
  await write(files, name, 0, model.subarray(0, 4096).fill("secret"));
  await encryptDisk(files, name, ENCRYPT);
  await withDisk(files, name, { access: "write" }, async (disk) => {
    await failsWith(contentsOf(disk), "DISK_NEEDS_PASSWORD");
    await failsWith(disk.write(0, Buffer.alloc(1)), "DISK_NEEDS_PASSWORD");
    await failsWith(convertDisk(files, "no.vdi", { source: disk }), "DISK_NEEDS_PASSWORD");
    await disk.unlock(OPEN.password);
    await disk.write(8192, model.subarray(8192, 9000).fill("secret"));
    await scribble(disk, model, format);
    await convertDisk(files, "plain.vdi", { source: disk });
    disk.lock();
    await convertDisk(files, "clone.vdi", { source: disk, keepEncryption: true });
  });
  for (const path of [name, "clone.vdi"]) {
    expect((await bytesOf(files, path)).includes("secret")).toBe(false);
    expect(await hashOfDisk(files, path, OPEN)).toBe(hashOf(model));
  }
  expect(await hashOfDisk(files, "plain.vdi")).toBe(hashOf(model));
});

test("a wrong request changes nothing", async () => {
  const files = inMemory({ disk: noise(1, 4096), other: noise(2, 512) });
  await expect(encryptDisk(files, "disk", { newPassword: "a" })).rejects.toThrow("needs an ID");
  await expect(encryptDisk(files, "disk", { ...ENCRYPT, cipher: "ROT13" })).rejects.toThrow('not "ROT13"');
  await expect(encryptDisk(files, "disk", { oldPassword: "a" })).rejects.toThrow("is not encrypted");
  await expect(encryptDisk(files, "disk", { ...ENCRYPT, children: ["other"] })).rejects.toThrow("is no child");
  await encryptDisk(files, "disk", ENCRYPT);
  await overlay(files, "disk", "top.qcow2");
  const all = async () => Promise.all((await files.list("/")).map((name) => bytesOf(files, name).then(hashOf)));
  const before = await all();
  await failsWith(encryptDisk(files, "disk", { oldPassword: "sesame" }), "DISK_WRONG_PASSWORD");
  await failsWith(encryptDisk(files, "disk", ENCRYPT), "DISK_NEEDS_PASSWORD");
  await expect(encryptDisk(files, "top.qcow2", { oldPassword: "sésame" })).rejects.toThrow("Name its base");
  expect(await all()).toEqual(before);
  await files.remove("/disk");
  await expect(createDisk(files, "disk", { size: 512 })).rejects.toThrow("key of an earlier image");
});

test.each([
  ["encrypting", "vdi", undefined, ENCRYPT],
  ["encrypting", "vmdk", undefined, ENCRYPT],
  ["decrypting", "vdi", ENCRYPT, { oldPassword: "sésame" }],
  ["changing the password", "vdi", ENCRYPT, { oldPassword: "sésame", newPassword: "new" }],
  [
    "changing the cipher",
    "qcow2",
    ENCRYPT,
    { oldPassword: "sésame", newPassword: "new", cipher: "AES-XTS128-PLAIN64" },
  ],
])("a kill while %s a %s and its child leaves both old or both new", async (_, format, initial, change) => {
  const [base, child] = [`base.${format}`, `snapshots/child.${format}`];
  const options = { children: [child], allowFolders: ["/"] };
  let key;
  async function makeFiles() {
    const files = inMemory();
    await createDisk(files, base, { size: MIB / 4, variant: format === "vmdk" ? "fixed" : "dynamic" });
    await write(files, base, 0, noise(1, 100_000));
    await overlay(files, base, child);
    await write(files, child, 90_000, noise(2, 50_000), options);
    // The caller's copy of the key goes stale when it is killed before `record`.
    if (initial) await encryptDisk(files, base, { ...initial, ...options, record: (made) => void (key = made) });
    return files;
  }
  const hashes = async (files, passwords) => {
    const hash = (path, password) => hashOfDisk(files, path, { ...options, key, password });
    const both = async (password) => [await hash(child, password), await hash(base, password)];
    return both(passwords[0]).catch((error) => (expect(error.code).toBe("DISK_WRONG_PASSWORD"), both(passwords[1])));
  };
  const expected = await hashes(await makeFiles(), ["sésame"]);
  await killAtEachStep(
    makeFiles,
    (files) => encryptDisk(files, base, { ...change, ...options, key, record: (made) => void (key = made) }),
    async (files, isDone) => {
      expect(await hashes(files, isDone ? [change.newPassword] : ["sésame", "new"])).toEqual(expected);
      if (isDone)
        expect((await files.list("/")).length).toBe(1 + Number(format === "vmdk") + Number(!!change.newPassword));
    },
  );
});

test("a child that was left out is refused, and a checkpoint's overlay is found", async () => {
  const files = inMemory();
  await createDisk(files, "a.vdi", { size: MIB });
  await write(files, "a.vdi", 0, noise(1, 512));
  await overlay(files, "a.vdi", "forgotten.vdi");
  await overlay(files, "a.vdi", "a.vdi.overlay-1.qcow2", { frozen: true });
  await write(files, "a.vdi.overlay-1.qcow2", 9, noise(2, 9));
  const latest = await hashOfDisk(files, "a.vdi.overlay-1.qcow2");
  await encryptDisk(files, "a.vdi", ENCRYPT);
  await failsWith(openDisk(files, "forgotten.vdi", OPEN), "DISK_PARENT_CHANGED");
  expect(await hashOfDisk(files, "a.vdi.overlay-1.qcow2", OPEN)).toBe(latest);
});

test("a damaged key store is refused or opens with no other key", async () => {
  const [files, secret] = [inMemory(), noise("key", 64)];
  const store = Buffer.from(await KeyStore.wrap(files, "AES-XTS256-PLAIN64", secret, "a"), "base64");
  const run = async (at, byte) => {
    const text = Buffer.from(store)
      .fill(byte, at, at + 1)
      .toString("base64");
    const outcome = await (async () => new KeyStore(text, "disk").unwrap(files, "a"))().catch((error) => error);
    expect(outcome === undefined || outcome instanceof DiskError || secret.equals(outcome)).toBe(true);
  };
  await fc.assert(fc.asyncProperty(fc.nat(249), fc.nat(255), run), { seed: 1, numRuns: 200 });
});

test.each(["", "{", "null", '{"version":1,"key":null}', '{"version":1,"pending":{}}', '{"version":2}'])(
  "the key file %j does not pass for none",
  (text) =>
    failsWith(openDisk(inMemory({ a: Buffer.alloc(512), "a.keystore": Buffer.from(text) }), "a"), "DISK_DAMAGED"),
);

test("a key file can have nothing removed but extents beside it", async () => {
  const pending = { replace: ["../b.vmdk"], remove: ["../b.vmdk", "notes.txt"] };
  const [sector, keyFile] = [Buffer.alloc(512), Buffer.from(JSON.stringify({ version: 1, pending }))];
  const files = inMemory({ "in/a": sector, "in/a.keystore": keyFile, "in/notes.txt": sector, "b.vmdk": sector });
  await hashOfDisk(files, "in/a");
  expect([await files.list("/"), (await files.list("/in")).sort()]).toEqual([
    ["b.vmdk"],
    ["a", "a.keystore", "notes.txt"],
  ]);
});
