/** The RC4 stream cipher, which OpenSSL 3 no longer offers by default. */
export class Rc4 {
  private readonly state = Uint8Array.from({ length: 256 }, (_, index) => index);
  private i = 0;
  private j = 0;

  constructor(key: Uint8Array) {
    const { state } = this;
    for (let i = 0, j = 0; i < 256; i++) {
      j = (j + state[i] + key[i % key.length]) & 0xff;
      [state[i], state[j]] = [state[j], state[i]];
    }
  }

  process(input: Uint8Array): Uint8Array {
    const { state } = this;
    const output = new Uint8Array(input.length);
    let { i, j } = this;
    for (let index = 0; index < input.length; index++) {
      i = (i + 1) & 0xff;
      const first = state[i];
      j = (j + first) & 0xff;
      state[i] = state[j];
      state[j] = first;
      output[index] = input[index] ^ state[(first + state[i]) & 0xff];
    }
    this.i = i;
    this.j = j;
    return output;
  }
}
