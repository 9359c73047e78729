/** Tells the tables in a folder from the entities and whatever else lies beside them. */

import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { distance } from "fastest-levenshtein";
import { groupBy } from "../../model/collections";
import { isMap } from "../../model/data";
import {
  discover,
  type FoundFile,
  isDataExtension,
  isReadme,
  stemOf,
  warnOfSkippedFiles,
} from "../../model/files/discover";
import { parseDocument } from "../../model/files/document";
import { peekSource } from "../../model/files/read-text";
import { wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { REQUEST_FOLDER_HINT, type RequestFolder, requestFolderOf } from "./request-files";

const ENTITIES_FILES = ["entities.json", "entities.yaml", "entities.yml"];
const WORKBOOKS = [".xlsx", ".xlsm", ".xls", ".ods", ".numbers"];

/** Finds the entities file that the tables in a folder use when they name none. */
export function entitiesIn(folder: string): string | undefined {
  const names = namesIn(folder).sort().reverse();
  const [name] = ENTITIES_FILES.flatMap((wanted) => names.filter((each) => each.toLowerCase() === wanted));
  return name && join(folder, name);
}

export function holdsTables(folder: string): boolean {
  const files = discover(folder, new Findings())?.files ?? [];
  return files.some((file) => isTable(file) || requestFolderOf(file.path, folder));
}

/** Lists the tables at some paths: first each table's file, and then each folder of requests. */
export function listTables(roots: readonly string[], findings: Findings): (string | RequestFolder)[] {
  const found = roots.flatMap((root) => listFiles(root, findings));
  const requests = found.flatMap(({ path, folder }) => (folder ? { file: path, ...folder } : []));
  const folders = [...groupBy(requests, ({ path }) => path)].map(([path, alike]) => ({
    path,
    expect: alike[0].expect,
    files: alike.map(({ file }) => file),
  }));
  return [...found.flatMap(({ path, folder }) => (folder ? [] : path)), ...folders];
}

function listFiles(
  root: string,
  findings: Findings,
): { path: string; folder?: Omit<RequestFolder, "files"> }[] {
  const listing = discover(root, findings);
  if (!listing) return [];
  const folders = new Map(listing.files.map((file) => [file, requestFolderOf(file.path, root)]));
  const tables = listing.files.filter((file) => !listing.isFolder || folders.get(file) || isTable(file));
  if (tables.length === 0) {
    const hint = `add a .csv or .yaml file, or ${REQUEST_FOLDER_HINT}`;
    findings.error(wholeFile(root), "this folder holds no table", hint);
  }
  const read = new Set(tables);
  warnOfSkippedTables(
    listing.files.filter((file) => !read.has(file)),
    findings,
  );
  const stems = new Set(tables.map(stemOf));
  for (const file of listing.files) {
    if (!WORKBOOKS.includes(file.extension) || stems.has(stemOf(file))) continue;
    findings.warning(wholeFile(file.path), "a workbook is not read as a table", "save it as CSV beside this");
  }
  return tables.map((file) => ({ path: file.path, folder: folders.get(file) }));
}

function isTable({ path, name, extension }: FoundFile): boolean {
  if (!isDataExtension(extension)) return [".csv", ".tsv"].includes(extension);
  return (extension !== ".json" && !/entities/i.test(basename(name))) || holdsCases(path);
}

/** Looks inside a file, so that a table with a name such as `legal-entities.yaml` is not skipped. */
function holdsCases(path: string): boolean {
  return peekData(
    path,
    /\b(cases|matrix)["']?\s*:/,
    (value) => isMap(value) && ("cases" in value || "matrix" in value),
  );
}

/** Tests a file's data, if its text matches. A file that does not parse passes, so that it is not skipped in silence. */
function peekData(path: string, text: RegExp, test: (value: unknown) => boolean): boolean {
  const source = peekSource(path);
  if (!source || !text.test(source.text)) return false;
  const document = parseDocument(source, new Findings());
  return !document || test(document.value);
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

// The code below warns of skipped files that look like tables.

const heading = (name: string): string => `(?=(.*[,;\\t|])?[ "]*${name}[ "]*([,;\\t|]|$))`;
const CSV_HEADER = ["principals?", "actions?", "resources?", "expect\\w*"].map(heading).join("");
const TABLE_TEXT = new RegExp(
  `^${CSV_HEADER}|^(cases|matrix):\\s*([[{]|$)|"(cases|matrix)"\\s*:\\s*[[{]`,
  "i",
);
/** Most entities files have none of these keys, which saves parsing them twice. */
const TABLE_KEY = /\b(expect\w*|principals?|cases?|matrix)["']?\s*:/i;

function warnOfSkippedTables(skipped: readonly FoundFile[], findings: Findings): void {
  const texts = skipped.filter(({ extension }) => !isDataExtension(extension));
  warnOfSkippedFiles(texts, TABLE_TEXT, "a table", "end its name in .csv, .tsv or .yaml", findings);
  for (const { path, extension } of skipped) {
    if (!isDataExtension(extension) || isReadme(path) || !peekData(path, TABLE_KEY, looksLikeTable)) continue;
    const hint = 'put its cases under the key "cases", or its matrix under "matrix"';
    findings.warning(wholeFile(path), "this looks like a table, but the file is not read", hint);
  }
}

function looksLikeTable(value: unknown): boolean {
  if (isTablePart(value)) return true;
  if (!isMap(value)) return false;
  const isTableKey = (key: string): boolean =>
    ["cases", "matrix"].some((wanted) => distance(wanted, key.trim().toLowerCase()) <= 1);
  return Object.entries(value).some(([key, part]) => isTableKey(key) || isTablePart(part));
}

/** Recognizes a case, a matrix or a list of them. A request lacks `expect`, and a saved result has `passed`. */
function isTablePart(value: unknown): boolean {
  return [value].flat().some((item) => {
    const keys = isMap(item) ? Object.keys(item).map((key) => key.trim().toLowerCase()) : [];
    const has = (start: string): boolean => keys.some((key) => key.startsWith(start));
    return has("principal") && (has("expect") || has("allow")) && !has("passed");
  });
}
