import { existsSync, mkdirSync } from "node:fs";
import { join, relative } from "node:path";
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor";
import { runTool } from "../tools.js";
import { type Entry, repositoryRoot, workspacePackages } from "../workspace.js";

function configFor(directory: string, { output }: Entry): ExtractorConfig {
  const silent = { default: { logLevel: ExtractorLogLevel.None } };
  const compilerOptions = { module: "node16", lib: ["es2023", "dom"], types: ["node"], skipLibCheck: true };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(directory, "package.json"),
    configObject: {
      projectFolder: directory,
      mainEntryPointFilePath: join(directory, "dist", `${output}.d.ts`),
      compiler: { overrideTsconfig: { compilerOptions, files: [join(directory, "dist", `${output}.d.ts`)] } },
      newlineKind: "lf",
      apiReport: {
        enabled: true,
        reportFileName: output.replaceAll("/", "-"),
        reportFolder: join(directory, "api"),
        reportTempFolder: join(directory, "temp"),
        includeForgottenExports: true, // A type that an export mentions is a promise too.
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent, compilerMessageReporting: silent },
    },
  });
}

/** Compares each built export with its committed report, or rewrites the report. Tells whether all agree. */
export function checkApiReports({ update }: { update: boolean }): boolean {
  const configs = workspacePackages().flatMap(({ directory, exports }) =>
    exports
      .filter(({ output }) => existsSync(join(directory, "dist", `${output}.d.ts`))) // A failed build has said so.
      .map((entry) => configFor(directory, entry)),
  );
  if (configs.length === 0) return false;
  // One compiler for all is several times quicker than one for each.
  const additionalEntryPoints = configs.map((config) => config.mainEntryPointFilePath);
  const compilerState = CompilerState.create(configs[0], { additionalEntryPoints });

  let agreed = true;
  for (const config of configs) {
    if (update) mkdirSync(config.reportFolder, { recursive: true });
    const { apiReportChanged } = Extractor.invoke(config, {
      compilerState,
      localBuild: update,
      messageCallback: (message) => (message.handled = message.logLevel !== ExtractorLogLevel.Error),
    });
    if (!apiReportChanged) continue;
    const report = relative(repositoryRoot, config.reportFilePath);
    console.error(update ? `Updated ${report}` : `${report} is out of date. If the change is meant: npm run api`);
    if (update) continue;
    agreed = false;
    if (existsSync(config.reportFilePath)) {
      runTool("git", ["--no-pager", "diff", "--no-index", config.reportFilePath, config.reportTempFilePath]);
    }
  }
  return agreed;
}
