#!/usr/bin/env node
import { openVirtualBox } from "@vm/main/node";
import { runCommandLine } from "./command-line.js";

void runCommandLine(process.argv.slice(2), openVirtualBox()).then((status) => (process.exitCode = status));
