import type { DataPath, Report } from "../data";
import type { Findings } from "../findings";
import { extensionOf, isDataExtension } from "./discover";
import { parseJson } from "./json";
import { readSource } from "./read-text";
import type { Document, Source } from "./source";
import { parseYaml, type YamlOptions } from "./yaml";

export function readDocument(path: string, findings: Findings, options?: YamlOptions): Document | undefined {
  const source = readSource(path, findings);
  return source && parseDocument(source, findings, options);
}

export function parseDocument(
  source: Source,
  findings: Findings,
  options?: YamlOptions,
): Document | undefined {
  const extension = extensionOf(source.path);
  const isJson = extension === ".json" || (!isDataExtension(extension) && /^\s*[[{]/.test(source.text));
  return isJson ? parseJson(source, findings) : parseYaml(source, findings, options);
}

export function reporter(document: Document, findings: Findings): Report {
  return (path, message, hint) =>
    findings.overflowing ? undefined : findings.error(document.placeOf(path), message, hint);
}

/** Returns the part of a document at a path, which still reports positions in the whole file. */
export function within(document: Document, base: DataPath, value: unknown): Document {
  return { value, placeOf: (path) => document.placeOf([...base, ...path]) };
}
