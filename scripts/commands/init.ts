import { extname, join } from "node:path";
import { printable } from "../../model/text";
import { CouldNotRun } from "../cli/failure";
import { DEFAULT_TABLES } from "../cli/inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { POLICIES, SCHEMA, TABLES } from "../init/starter";
import { print, printJson } from "../output/terminal";
import { isTaken, writeAllNew } from "../output/write-files";

export const command = subcommand("init", "Write a small working model and table. It overwrites nothing.")
  .addHelpText("after", examples("avp init", "avp init --schema authz/schema --policies authz/policies"))
  .action(init);

function init({ schema, policies, format }: CommonOptions): void {
  const folders: [string, Record<string, string>][] = [
    [schema, { "app.cedarschema": SCHEMA }],
    [policies, POLICIES],
    [DEFAULT_TABLES, TABLES],
  ];
  refuseUnlessFree(folders.map(([folder]) => folder));
  const files = new Map(
    folders.flatMap(([folder, texts]) =>
      Object.entries(texts).map(([name, text]) => [join(folder, name), text] as const),
    ),
  );
  writeAllNew(files);

  if (format === "json") printJson({ files: [...files.keys()] });
  else {
    const paths = [...files.keys()].map((path) => `  ${printable(path)}`).join("\n");
    const flags = schema === "schema" && policies === "policies" ? "" : ", with the same options";
    print(`Wrote:\n${paths}\n\nNext, run \`npx avp test\`${flags}. Then change a policy, and run it again.`);
  }
}

/** Even a new file does harm among someone's own: the next deploy would put its permit live. */
function refuseUnlessFree(folders: readonly string[]): void {
  const taken = folders.filter(isTaken);
  if (taken.length > 0) {
    throw new CouldNotRun(
      `there is something in ${taken.join(" and ")} already, so nothing was written`,
      "run avp init in an empty folder, and copy what you want from there",
    );
  }
  const file = folders.find((folder) => /^\.(cedar|cedarschema|json)$/i.test(extname(folder)));
  if (file) throw new CouldNotRun(`${file} looks like a file`, "give avp init the paths of folders");
}
