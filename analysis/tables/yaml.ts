import { type DataMap, describeValue, isAbsent, isMap } from "../../model/data";
import { type Document, reporter } from "../../model/files/document";
import { readFields } from "../../model/files/fields";
import type { Findings } from "../../model/findings";
import { COLUMNS, type Row } from "./table";

const KEYS = ["cases", "matrix", "entities", "name", "description"];

/** The top of a table in YAML or JSON. */
export function readTableFields(document: Document, findings: Findings): DataMap | undefined {
  const value = isAbsent(document.value) ? {} : document.value;
  const report = reporter(document, findings);
  if (isMap(value) && "principals" in value) {
    return report(
      ["principals"],
      "a matrix goes under a key of its own",
      'indent it below the line "matrix:"',
    );
  }
  return readFields(value, KEYS, [], report);
}

export function* yamlRows(document: Document, { cases }: DataMap, findings: Findings): Generator<Row> {
  const report = reporter(document, findings);
  if (isAbsent(cases)) return;
  if (!Array.isArray(cases)) {
    report(["cases"], `expected a list of cases, found ${describeValue(cases)}`, 'start each with "- "');
    return;
  }
  for (const [index, input] of cases.entries()) {
    const cells = readFields(input, COLUMNS, ["cases", index], report);
    if (cells) yield { cells, placeOf: (path) => document.placeOf(["cases", index, ...path]) };
  }
}
