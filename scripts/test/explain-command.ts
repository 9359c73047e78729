/** The `avp explain` command that asks about one case, ready to paste into a POSIX shell. */

import type { CaseResult } from "../../analysis/tables/run-tables";
import type { Table } from "../../analysis/tables/table";
import { References } from "../../model/entities/references";
import { printable, printableJson } from "../../model/text";
import type { ModelFlags } from "../cli/options";

export type ExplainCommand = (result: CaseResult) => string;

export function explainCommand(flags: ModelFlags): ExplainCommand {
  // A command that npm started is not on the user's own PATH, so the line needs `npx`.
  const program = process.env.npm_command ? ["npx", "avp"] : ["avp"];
  const references = new Map<Table, References>();
  return ({ case: { principal, action, resource, context }, table }) => {
    const names = references.get(table) ?? new References(table.schema, table.entities);
    references.set(table, names);
    const words = [
      ...program,
      "explain",
      ...[principal, action, resource].map((uid) => names.spell(uid)),
      ...(Object.keys(context).length > 0 ? ["--context", printableJson(context)] : []),
      ...(table.entitiesPath ? ["--entities", table.entitiesPath] : []),
      ...(table.entitiesPath && table.links.length === 0 ? [] : ["--table", table.path]),
      ...modelWords(flags),
    ];
    return words.map(shellWord).join(" ");
  };
}

function modelWords({
  schema,
  policies,
  links,
  allowEmpty,
  validation,
  stack,
  value = {},
}: ModelFlags): string[] {
  return [
    ...(stack === undefined ? [] : ["--stack", stack]),
    ...Object.entries(value).flatMap((pair) => ["--value", pair.join("=")]),
    ...(schema === "schema" ? [] : ["--schema", schema]),
    ...(policies === "policies" ? [] : ["--policies", policies]),
    ...(links === undefined ? [] : ["--links", links]),
    ...(allowEmpty ? ["--allow-empty"] : []),
    ...(validation === "STRICT" ? [] : ["--validation", validation]),
  ];
}

function shellWord(word: string): string {
  if (/^[\w./:+,-]+$/.test(word)) return word;
  if (word === printable(word)) return `'${word.replaceAll("'", "'\\''")}'`;
  // Only a path can hold a control character, which must not reach the terminal raw.
  return `$'${Buffer.from(word).toString("hex").replace(/../g, "\\x$&")}'`;
}
