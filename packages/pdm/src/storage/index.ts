export type { BlockPort, BlockRequest } from "./block-port.js";
export { BufferPool } from "./buffer-pool.js";
