import { extname, join } from "node:path";
import { printable } from "../../model/text";
import { DEFAULT_ROUTES } from "../cli/api-inputs";
import { CouldNotRun } from "../cli/failure";
import { DEFAULT_TABLES, reading, readModelFiles } from "../cli/inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { readOutline } from "../init/api-outline";
import { stackFor, starterFor } from "../init/api-starter";
import { STARTER, type Starter } from "../init/starter";
import { note, print, printJson } from "../output/terminal";
import { isTaken, writeAllNew } from "../output/write-files";

interface InitOptions extends CommonOptions {
  readonly openapi?: string;
}

export const command = subcommand("init", "Write a small working model and table. It overwrites nothing.")
  .option(
    "--openapi <file>",
    "make them for this OpenAPI or Swagger file, with routes, and print a stack that protects them",
  )
  .addHelpText(
    "after",
    examples(
      "avp init",
      "avp init --openapi openapi.yaml > main.ts",
      "avp init --schema authz/schema --policies authz/policies",
    ),
  )
  .action((options: InitOptions) =>
    options.openapi === undefined ? init(options) : initForApi(options.openapi, options),
  );

function init(options: CommonOptions): void {
  const files = write(STARTER, options);
  if (options.format === "json") printJson({ files });
  else
    print(
      `${listed("Wrote:", files)}Next, run \`npx avp test\`${sameOptions(options)}. Then change a policy, and run it again.`,
    );
}

/** Only the stack goes to standard output, so that it can be sent to a file. */
function initForApi(path: string, options: CommonOptions): void {
  const { routes, leftOut, notes } = reading((findings) => readOutline(path, findings));
  const files = write(starterFor(routes), options);
  const stack = stackFor(routes, { ...options, routes: DEFAULT_ROUTES });
  // A large API may pass one of the service's quotas.
  reading((findings) => readModelFiles(options, findings));
  if (options.format === "json") {
    printJson({ files, leftOut, notes, stack: `${stack}\n` });
    return;
  }
  print(stack);
  const next = `Next, save the stack as main.ts, and run \`npx avp test\`${sameOptions(options)}.`;
  note(
    `\n${listed("Wrote:", files)}${listed(
      "Left out:",
      leftOut.map(({ what, reason }) => `${what}: ${reason}`),
    )}${listed("Note:", notes)}${next}`,
  );
}

function write(starter: Starter, { schema, policies }: CommonOptions): string[] {
  const folders: [string, Record<string, string>][] = [
    [schema, { "app.cedarschema": starter.schema }],
    [policies, starter.policies],
    [DEFAULT_TABLES, starter.tables],
  ];
  const loose: [string, string][] = starter.routes ? [[DEFAULT_ROUTES, starter.routes]] : [];
  refuseUnlessFree([...folders, ...loose].map(([path]) => path));
  const files = new Map([
    ...folders.flatMap(([folder, texts]) =>
      Object.entries(texts).map(([name, text]) => [join(folder, name), text] as const),
    ),
    ...loose,
  ]);
  writeAllNew(files);
  return [...files.keys()];
}

const listed = (title: string, lines: readonly string[]): string =>
  lines.length > 0 ? `${title}\n${lines.map((line) => `  ${printable(line)}\n`).join("")}\n` : "";

const sameOptions = ({ schema, policies }: CommonOptions): string =>
  schema === "schema" && policies === "policies" ? "" : ", with the same options";

/** Even a new file does harm among someone's own: the next deploy would put its permit live. */
function refuseUnlessFree(paths: readonly string[]): void {
  const taken = paths.filter(isTaken);
  if (taken.length > 0) {
    throw new CouldNotRun(
      `there is something in ${taken.join(" and ")} already, so nothing was written`,
      "run avp init in an empty folder, and copy what you want from there",
    );
  }
  const file = paths.find((path) => /^\.(cedar|cedarschema|json)$/i.test(extname(path)));
  if (file) throw new CouldNotRun(`${file} looks like a file`, "give avp init the paths of folders");
}
