/** Writes the entry points' declarations, and only those others that they lead to. `npm run typecheck` checks the source. */
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import ts from "typescript";

export function writePublicTypes(entryPoints: readonly string[]): void {
  const { config } = ts.readConfigFile("tsconfig.json", ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ".");
  const emitting = { noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true };
  const program = ts.createProgram(entryPoints, {
    ...options,
    ...emitting,
    rootDir: ".",
    outDir: "dist/types",
  });
  const sources = new Set(entryPoints.map((path) => resolve(path)));
  for (const source of sources) {
    const { diagnostics } = program.emit(program.getSourceFile(source), (path, text) => {
      ts.sys.writeFile(path, text);
      for (const { fileName } of ts.preProcessFile(text).importedFiles) {
        const base = resolve(dirname(source), fileName);
        if (fileName.startsWith("."))
          sources.add(existsSync(`${base}.ts`) ? `${base}.ts` : resolve(base, "index.ts"));
      }
    });
    const [problem] = diagnostics;
    if (problem) throw new Error(`${source}: ${ts.flattenDiagnosticMessageText(problem.messageText, "\n")}`);
  }
}
