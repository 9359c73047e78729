import { type DataMap, type DataPath, describeValue, isMap, type Report } from "../data";
import type { Findings } from "../findings";
import { quote, suggest } from "../text";
import { extensionOf } from "./discover";
import { parseJson } from "./json";
import { readSource } from "./read";
import type { Place, Source } from "./source";
import { parseYaml } from "./yaml";

/** JSON or YAML as plain data that can still say where each part was written. */
export interface Document {
  readonly value: unknown;
  /** The place of the value at a path, or of the nearest value above it. */
  placeOf(path: DataPath): Place;
}

export function readDocument(path: string, findings: Findings): Document | undefined {
  const source = readSource(path, findings);
  return source && parseDocument(source, findings);
}

export function parseDocument(source: Source, findings: Findings): Document | undefined {
  const extension = extensionOf(source.path);
  const isJson = extension === ".json" || (!isYamlExtension(extension) && /^\s*[[{]/.test(source.text));
  return isJson ? parseJson(source, findings) : parseYaml(source, findings);
}

export function isYamlExtension(extension: string): boolean {
  return extension === ".yaml" || extension === ".yml";
}

export function reporter(document: Document, findings: Findings): Report {
  return (path, message, hint) =>
    findings.overflowing ? undefined : findings.error(document.placeOf(path), message, hint);
}

/** A map with no keys but the known ones: a misspelt key must never read as an absent one. */
export function readFields(
  value: unknown,
  known: readonly string[],
  path: DataPath,
  report: Report,
): DataMap | undefined {
  if (!isMap(value)) {
    return report(path, `expected a map, found ${describeValue(value)}`, `its keys are ${known.join(", ")}`);
  }
  const unknown = Object.keys(value).filter((key) => !known.includes(key));
  for (const key of unknown) report([...path, key], `unknown key ${quote(key)}`, suggest(key, known));
  return unknown.length === 0 ? value : undefined;
}
