/** Warns of files in a folder of tables that are skipped but look like one. */
import { distance } from "fastest-levenshtein";
import { isMap } from "../../model/data";
import { type FoundFile, isDataExtension } from "../../model/files/discover";
import { parseDocument } from "../../model/files/document";
import { peekSource } from "../../model/files/read-text";
import { wholeFile } from "../../model/files/source";
import { isReadme, warnOfStrays } from "../../model/files/strays";
import { Findings } from "../../model/findings";

const heading = (name: string): string => `(?=(.*[,;\\t|])?[ "]*${name}[ "]*([,;\\t|]|$))`;
const CSV_HEADER = ["principals?", "actions?", "resources?", "expect\\w*"].map(heading).join("");
const TABLE_TEXT = new RegExp(
  `^${CSV_HEADER}|^(cases|matrix):\\s*([[{]|$)|"(cases|matrix)"\\s*:\\s*[[{]`,
  "i",
);
/** Most entities have none of these, and so are not parsed twice. */
const TABLE_KEY = /\b(expect\w*|principals?|cases?|matrix)["']?\s*:/i;

export function warnOfStrayTables(skipped: readonly FoundFile[], findings: Findings): void {
  const texts = skipped.filter(({ extension }) => !isDataExtension(extension));
  warnOfStrays(texts, TABLE_TEXT, "a table", "end its name in .csv, .tsv or .yaml", findings);
  for (const { path, extension } of skipped) {
    if (!isDataExtension(extension) || isReadme(path) || !holdsTableData(path)) continue;
    const hint = 'put its cases under the key "cases", or its matrix under "matrix"';
    findings.warning(wholeFile(path), "this looks like a table, but the file is not read", hint);
  }
}

function holdsTableData(path: string): boolean {
  const source = peekSource(path);
  if (!source || !TABLE_KEY.test(source.text)) return false;
  const document = parseDocument(source, new Findings());
  if (!document) return true;
  const { value } = document;
  if (isTablePart(value)) return true;
  if (!isMap(value)) return false;
  const isTableKey = (key: string): boolean =>
    ["cases", "matrix"].some((wanted) => distance(wanted, key.trim().toLowerCase()) <= 1);
  return Object.entries(value).some(([key, part]) => isTableKey(key) || isTablePart(part));
}

/** A case, a matrix, or a list with one. A request has no `expect`, and a result of `avp test` has `passed`. */
function isTablePart(value: unknown): boolean {
  return [value].flat().some((item) => {
    const keys = isMap(item) ? Object.keys(item).map((key) => key.trim().toLowerCase()) : [];
    const has = (start: string): boolean => keys.some((key) => key.startsWith(start));
    return has("principal") && (has("expect") || has("allow")) && !has("passed");
  });
}
