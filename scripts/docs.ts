// Writes the API reference of every package's exports to dist/reference.
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Application } from "typedoc";
import ts from "typescript";
import { repositoryRoot, workspacePackages } from "./workspace.js";

const entries = workspacePackages().flatMap(({ exports }) => exports);
const typedoc = await Application.bootstrap(
  {
    name: "@vm",
    entryPoints: entries.map(({ source }) => source.replaceAll("\\", "/")),
    readme: "none",
    disableSources: true,
    skipErrorChecking: true, // The build checks each package with its own settings.
    logLevel: "Warn",
  },
  [],
);
const { compilerOptions } = JSON.parse(readFileSync(join(repositoryRoot, "tsconfig.base.json"), "utf8"));
const { options } = ts.convertCompilerOptionsFromJson({ ...compilerOptions, lib: ["ES2023", "DOM"] }, repositoryRoot);
typedoc.options.setCompilerOptions(
  entries.map(({ source }) => source),
  options,
  undefined,
);

const entryPoints = typedoc.getDefinedEntryPoints() ?? [];
for (const entryPoint of entryPoints) {
  entryPoint.displayName = entries.find(({ source }) => source === resolve(entryPoint.sourceFile.fileName))!.name;
}
await typedoc.generateDocs(typedoc.converter.convert(entryPoints), join(repositoryRoot, "dist", "reference"));
process.exitCode = typedoc.logger.hasErrors() ? 1 : 0;
