import { existsSync } from "node:fs";
import { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { count, printable } from "../../model/text";
import { reading, readModel, readModelFiles, readSchema } from "../cli/inputs";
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
  const { schema, templates } = reading((findings) => readNames(options, findings));
  refuseToReplaceInput(out);
  const holdsValues = !/\.d\.[cm]?ts$/.test(out);
  if (!holdsValues)
    note("warning: a declaration file cannot hold the schema that the client needs: use a .ts file");
  writeWhole(
    out,
    typeDeclarations(schema, templates.map(({ name }) => name).sort()) +
      (holdsValues ? `\n${schemaValue(schema)}` : ""),
  );

  const [entityTypes, actions] = [schema.entityTypes.size, schema.actions.size];
  if (format === "json") printJson({ out, entityTypes, actions });
  else print(`Wrote ${printable(out)}: ${count(entityTypes, "entity type")}, ${count(actions, "action")}`);
}

/**
 * An application may have only the schema. So errors in the policies fail the command only if `--policies` was given.
 */
function readNames(
  options: TypesOptions,
  findings: Findings,
): Pick<Model, "schema" | "templates"> | undefined {
  const lenient = { ...options, validation: "OFF" } as const;
  if (options.typed?.policies !== undefined) return readModel(lenient, findings);
  const schema = readSchema(options, findings);
  const hasPolicies =
    schema &&
    (options.stack !== undefined || (existsSync(options.policies) && options.typed?.schema === undefined));
  const model = hasPolicies
    ? (options.stack === undefined ? readModelFiles : readModel)(
        { ...lenient, allowEmpty: true },
        new Findings(),
      )
    : undefined;
  if (hasPolicies && !model)
    note("warning: the policies have errors, which avp check shows, so the types name no template");
  return schema && { schema, templates: model?.templates ?? [] };
}
