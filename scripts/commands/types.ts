import { count, printable } from "../../model/text";
import { reading, readSchema } from "../cli/inputs";
import { type CommonOptions, examples, subcommand } from "../cli/options";
import { note, print, printJson } from "../output/terminal";
import { refuseToReplaceInput, writeWhole } from "../output/write-files";
import { schemaValue, typeDeclarations } from "../types/declarations-file";

interface TypesOptions extends CommonOptions {
  readonly out: string;
}

export const command = subcommand("types", "Write the schema and its TypeScript types, for the client.")
  .requiredOption("--out <file>", "the TypeScript file to write")
  .addHelpText(
    "after",
    examples("avp types --out src/schema.ts", "avp types --schema app.cedarschema --out src/schema.ts"),
  )
  .action(types);

function types(options: TypesOptions): void {
  const { out, format } = options;
  const schema = reading((findings) => readSchema(options, findings));
  refuseToReplaceInput(out);
  const holdsValues = !/\.d\.[cm]?ts$/.test(out);
  if (!holdsValues)
    note("warning: a declaration file cannot hold the schema that the client needs: use a .ts file");
  writeWhole(out, typeDeclarations(schema) + (holdsValues ? `\n${schemaValue(schema)}` : ""));

  const [entityTypes, actions] = [schema.entityTypes.size, schema.actions.size];
  if (format === "json") printJson({ out, entityTypes, actions });
  else print(`Wrote ${printable(out)}: ${count(entityTypes, "entity type")}, ${count(actions, "action")}`);
}
