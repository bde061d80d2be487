// Assembles the demo guest with nasm and stores the bytes as source, so that building the package needs no nasm.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryDirectory } from "../test/support/temporary.js";
import { repositoryRoot } from "./workspace.js";

const directory = join(repositoryRoot, "packages/guests/src/demo");
const image = join(temporaryDirectory(), "demo.elf");
execFileSync("nasm", ["-f", "bin", "-o", image, "demo.asm"], { cwd: directory, stdio: "inherit" });

const lines = readFileSync(image, "base64").replace(/.{1,116}/g, "$&\n");
const notice = "// Written by scripts/assemble-demo.ts from demo.asm. A test checks that the two agree.";
writeFileSync(join(directory, "image.ts"), `${notice}\nexport const demoImageBase64: string = \`\n${lines}\`;\n`);
