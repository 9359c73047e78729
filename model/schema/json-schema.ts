import { type DataPath, describeValue, isMap, own } from "../data";
import { within } from "../files/document";
import { parseEmbeddedJson, parseJson } from "../files/json";
import type { Document, Source } from "../files/source";
import type { Findings } from "../findings";
import { quote } from "../text";
import { type Fragment, partsOf, type TypeKind } from "./fragment";

/** The keys under which the API, its CLI, Terraform and CloudFormation wrap a schema. */
const WRAPPERS = ["schema", "definition", "cedarJson", "value", "Schema", "CedarJson"];

/** Parses a schema in Cedar's JSON into namespaces. The schema may be bare, or wrapped as AWS prints it. */
export function parseJsonFragments(source: Source, findings: Findings): Fragment[] {
  const parsed = parseJson(source, findings);
  const document = parsed && unwrap(parsed, findings);
  if (!document) return [];
  if (!isMap(document.value)) {
    const message = `expected a map of namespaces, found ${describeValue(document.value)}`;
    findings.error(document.placeOf([]), message, "if this file is no schema, move it out of the folder");
    return [];
  }
  const hint = 'a schema reads {"MyApp": {"entityTypes": {…}, "actions": {…}}}';
  if (own(document.value, "entityTypes") && own(document.value, "actions")) {
    return findings.error(document.placeOf([]), "this schema has no namespace around it", hint) ?? [];
  }
  return Object.entries(document.value).flatMap(([namespace, definition]) => {
    const missing = ["entityTypes", "actions"].find((key) => !isMap(definition) || !(key in definition));
    const placeOf: Fragment["placeOf"] = (path) => document.placeOf([namespace, ...path]);
    if (missing) {
      findings.error(placeOf([]), `the namespace ${quote(namespace)} has no "${missing}"`, hint);
      return [];
    }
    const plain = JSON.parse(JSON.stringify(definition));
    const find: Fragment["find"] = (name, kind) => {
      const path = name === namespace && !kind ? [] : pathToName(plain, name, kind);
      return path && placeOf(path);
    };
    return [{ namespace, definition: plain, placeOf, find }];
  });
}

/** Prefers a use of the name to a key that is spelled the same, such as its declaration. */
function pathToName(definition: unknown, name: string, kind?: TypeKind): DataPath | undefined {
  const parts = partsOf(definition);
  const use = parts.find(({ value, path }) => {
    if (kind === "common") return value === name && path.at(-1) === "type";
    if (kind === undefined) return value === name;
    const isListed = value === name && /Types$/.test(String(path.at(-2)));
    return isListed || (isMap(value) && value.type === "Entity" && value.name === name);
  });
  return (use ?? parts.find(({ path }) => !kind && path.at(-1) === name))?.path;
}

function unwrap(document: Document, findings: Findings): Document | undefined {
  const { value } = document;
  if (typeof value === "string") {
    const inner = parseEmbeddedJson(value, document.placeOf([]), findings);
    return inner && unwrap(inner, findings);
  }
  if (!isMap(value)) return document;
  const isNamespace = (inner: unknown): boolean => isMap(inner) && "entityTypes" in inner;
  const key = WRAPPERS.find((name) => own(value, name) !== undefined);
  if (!key || Object.values(value).some(isNamespace)) return document;
  return unwrap(within(document, [key], value[key]), findings);
}
