import { buildAll } from "./build/all.js";

process.exitCode = (await buildAll()) ? 0 : 1;
