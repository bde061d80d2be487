import { join, posix, relative, sep } from "node:path";
import ts from "typescript";
import type { WorkspacePackage } from "../workspace.js";

const testCode = /\.test\.ts$|(^|\/)(test|testing|test-support)(\/|\.ts$)/;

/** Writes the declarations of an ES module, and beside them those of its CommonJS twin. */
function writeBothFormats(path: string, text: string): void {
  ts.sys.writeFile(path, text);
  ts.sys.writeFile(path.replace(/\.d\.ts$/, ".d.cts"), text.replace(/(["']\.\.?\/[^"']*)\.js(["'])/g, "$1.cjs$2"));
}

function report(diagnostics: readonly ts.Diagnostic[]): boolean {
  const host = { getCanonicalFileName: String, getCurrentDirectory: process.cwd, getNewLine: () => "\n" };
  process.stderr.write(ts.formatDiagnostics(diagnostics, host));
  return diagnostics.length === 0;
}

/**
 * Checks a package's source as `tsc` does, and tells whether it passed. dist/types/ then mirrors src/, and each export
 * gets a file that points there. Other packages are read from their built declarations, so no source is checked twice.
 */
export function writeDeclarations({ directory, exports }: WorkspacePackage): boolean {
  const sourceDirectory = join(directory, "src");
  const inSource = (path: string): string => relative(sourceDirectory, path).replaceAll(sep, "/");
  const options: ts.CompilerOptions = { customConditions: [], declaration: true, rootDir: sourceDirectory };
  if (exports.length > 0) {
    Object.assign(options, { noEmit: false, emitDeclarationOnly: true, outDir: join(directory, "dist", "types") });
  }

  const config = ts.getParsedCommandLineOfConfigFile(join(directory, "tsconfig.json"), options, {
    ...ts.sys,
    onUnRecoverableConfigFileDiagnostic: (diagnostic) => report([diagnostic]),
  });
  if (!config || !report(config.errors)) return false;

  const sources = config.fileNames.filter((path) => !testCode.test(inSource(path)));
  const program = ts.createProgram(sources, config.options);
  if (!report(ts.getPreEmitDiagnostics(program))) return false;

  for (const { source, output } of exports) {
    const target = posix.relative(posix.dirname(output), `types/${inSource(source).replace(/\.ts$/, ".js")}`);
    const names = program.getTypeChecker().getSymbolAtLocation(program.getSourceFile(source)!)?.exports;
    const defaultExport = names?.has(ts.InternalSymbolName.Default) ? `export { default } from "./${target}";\n` : "";
    writeBothFormats(join(directory, "dist", `${output}.d.ts`), `export * from "./${target}";\n${defaultExport}`);
  }
  return report(program.emit(undefined, writeBothFormats).diagnostics);
}
