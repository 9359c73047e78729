/** Reads tests as Cedar's and AWS's samples keep them: one request a file, in a folder named ALLOW or DENY. */
import { basename, dirname, relative, resolve, sep } from "node:path";
import { isAbsent, isMap, readFields } from "../../model/data";
import type { Decision } from "../../model/decide/decider";
import { extensionOf } from "../../model/files/discover";
import { parseDocument, reporter } from "../../model/files/document";
import { peekSource } from "../../model/files/read-text";
import type { Document } from "../../model/files/source";
import { Findings } from "../../model/findings";
import type { Row } from "./table";

/** The request files of one folder, which are run as one table. */
export interface RequestFolder {
  readonly path: string;
  readonly expect: Decision;
  readonly files: readonly string[];
}

export const REQUEST_FOLDER_HINT = "put each request's JSON file in a folder named ALLOW or DENY";

const FOLDER_NAME = /^(allow|deny)([_-](requests|queries))?$/i;
/** The Cedar CLI's keys, and the two that an `IsAuthorized` request adds. */
const REQUEST_KEYS = ["principal", "action", "resource", "context", "entities", "policyStoreId"];
const OTHER_FILES_KEYS = ["cases", "matrix", "entityList", "cedarJson"];

/**
 * Returns the folder that gives a file its answer, if the file is a request. That is the nearest one named ALLOW or
 * DENY, up to the folder that the user named. A file that does not parse counts, so that its errors are reported.
 */
export function requestFolderOf(file: string, root: string): Omit<RequestFolder, "files"> | undefined {
  if (extensionOf(file) !== ".json") return undefined;
  let path = dirname(file);
  for (let levels = relative(root, file).split(sep).length; levels > 0; levels--, path = dirname(path)) {
    const [, word] = FOLDER_NAME.exec(basename(resolve(path))) ?? [];
    if (word) return isOtherData(file) ? undefined : { path, expect: word.toUpperCase() as Decision };
  }
  return undefined;
}

/** Tables and entities may lie in such a folder too. */
function isOtherData(path: string): boolean {
  const source = peekSource(path);
  const value = source && parseDocument(source, new Findings())?.value;
  if (Array.isArray(value)) return !value.some((item) => isMap(item) && "principal" in item);
  if (!isMap(value) || "principal" in value) return false;
  return OTHER_FILES_KEYS.some((key) => key in value) || Object.keys(value).join() === "entities";
}

/** Returns a request as a table's row, with the entities that it brings, if any. */
export function readRequest(
  path: string,
  document: Document,
  expect: Decision,
  findings: Findings,
): { row: Row; entities?: unknown } | undefined {
  const fields = readFields(document.value, REQUEST_KEYS, [], reporter(document, findings));
  if (!fields) return undefined;
  const { principal, action, resource, context, entities } = fields;
  const name = basename(path).slice(0, -".json".length);
  return {
    row: { cells: { principal, action, resource, context, expect, name }, placeOf: document.placeOf },
    entities: isAbsent(entities) ? undefined : entities,
  };
}
