import type { Failure } from "../protocol/dialects.js";

/** Ends one request with an error status. */
export class Refusal extends Error {
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure);
    this.failure = failure;
  }
}

/** Ends the connection: the frontend has broken what carries the requests. */
export class ConnectionError extends Error {}
