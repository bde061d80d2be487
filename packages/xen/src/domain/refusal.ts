import { ERRNO } from "../abi/constants.js";

/** Ends a hypercall with one of Xen's error numbers. */
export class Refusal extends Error {
  readonly errno: number;

  constructor(name: keyof typeof ERRNO) {
    super(name);
    this.errno = ERRNO[name];
  }
}
