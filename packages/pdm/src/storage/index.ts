export type { BlockPort, BlockRequest } from "./block-port.js";
