/** Runs API Extractor, both for the declarations that ship and for the report that guards them. */
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import {
  CompilerState,
  Extractor,
  ExtractorConfig,
  ExtractorLogLevel,
  type ExtractorMessage,
  type IConfigFile,
} from "@microsoft/api-extractor";
import { CDKTN_NAMES, ENTRY_FOLDERS } from "./bundle";

/** Writes one declaration file beside each entry point's bundle, with only the types that its exports lead to. */
export function writeTypes(): void {
  withDeclarations((folder) => {
    const configs = Object.values(ENTRY_FOLDERS).map((entry) =>
      configure(join(folder, entry, "index.d.ts"), {
        dtsRollup: { enabled: true, untrimmedFilePath: resolve("dist", entry, "index.d.ts") },
      }),
    );
    const additionalEntryPoints = configs.map((config) => config.mainEntryPointFilePath);
    let compilerState: CompilerState | undefined;
    for (const config of configs) {
      compilerState ??= CompilerState.create(config, { additionalEntryPoints });
      if (!Extractor.invoke(config, { compilerState, messageCallback: hideInfo }).succeeded)
        throw new Error(`could not write ${config.untrimmedFilePath}`);
    }
  });
  let types = readFileSync("dist/constructs/index.d.ts", "utf8");
  for (const [name, fork] of Object.entries(CDKTN_NAMES))
    types = types.replace(new RegExp(`(?<=from ')${name}(?=['/])`, "g"), fork);
  writeFileSync("dist/constructs/cdktn.d.ts", types);
}

/** Returns whether public.api.md describes the source, which it always does after an update. */
export function compareApiReport(shouldUpdate: boolean): boolean {
  return withDeclarations((folder) => {
    // API Extractor reports on one module, so this one holds each entry point as a namespace.
    const entry = join(folder, "entries.d.ts");
    const lines = Object.entries(ENTRY_FOLDERS).map(
      ([name, path]) => `import * as ${name} from "./${path}/index";\nexport { ${name} };\n`,
    );
    writeFileSync(entry, lines.join(""));
    // With this tag declared, the report shows which optional props state their default.
    const tsdoc = {
      $schema: "https://developer.microsoft.com/json-schemas/tsdoc/v0/tsdoc.schema.json",
      extends: ["@microsoft/api-extractor/extends/tsdoc-base.json"],
      tagDefinitions: [{ tagName: "@default", syntaxKind: "block" }],
    };
    writeFileSync(join(folder, "tsdoc.json"), JSON.stringify(tsdoc));
    const config = configure(entry, {
      projectFolder: folder,
      apiReport: {
        enabled: true,
        reportFileName: "public",
        reportFolder: resolve("."),
        reportTempFolder: folder,
        includeForgottenExports: true,
        tagsToReport: { "@default": true },
      },
    });
    const options = { localBuild: shouldUpdate, printApiReportDiff: !shouldUpdate };
    return Extractor.invoke(config, { ...options, messageCallback: hideInfo }).succeeded;
  });
}

/** Has the compiler write the source's declarations into a temporary folder. Checking them is left to `npm run typecheck`. */
function withDeclarations<Result>(use: (folder: string) => Result): Result {
  // The folder is inside the checkout, so that imports in the declarations find node_modules.
  mkdirSync("dist", { recursive: true });
  const folder = mkdtempSync(resolve("dist/declarations-"));
  try {
    const compilerOptions = { noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true };
    const project = {
      extends: resolve("tsconfig.json"),
      compilerOptions: { ...compilerOptions, rootDir: resolve("."), outDir: folder },
      files: Object.values(ENTRY_FOLDERS).map((entry) => resolve(entry, "index.ts")),
      include: [],
    };
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(project));
    // The compiler skips a file whose exports it cannot declare. That matters only if a public type
    // leads to the file, and then API Extractor fails on the missing import.
    spawnSync(process.execPath, [require.resolve("typescript/bin/tsc"), "-p", folder]);
    return use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function configure(entry: string, outputs: Partial<IConfigFile>): ExtractorConfig {
  const compilerOptions = {
    strict: true,
    module: "node16",
    lib: ["ES2023"],
    types: ["node"],
    skipLibCheck: true,
  };
  const silent = { logLevel: ExtractorLogLevel.None };
  return ExtractorConfig.prepare({
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: entry,
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      newlineKind: "lf",
      // The comments are plain JSDoc with no release tags, so the advice on TSDoc does not apply.
      messages: {
        compilerMessageReporting: { default: { logLevel: ExtractorLogLevel.Error } },
        extractorMessageReporting: { default: silent },
        tsdocMessageReporting: { default: silent },
      },
      ...outputs,
    },
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve("package.json"),
  });
}

function hideInfo(message: ExtractorMessage): void {
  if (message.logLevel === ExtractorLogLevel.Info) message.handled = true;
}
