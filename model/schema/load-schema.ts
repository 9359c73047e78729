import type { SchemaJson } from "../cedar";
import { type DataPath, describeValue, isMap, own } from "../data";
import { discover, extensionOf, warnOfSkippedFiles } from "../files/discover";
import { within } from "../files/document";
import { parseEmbeddedJson, parseJson } from "../files/json";
import { readSource } from "../files/read-text";
import type { Document } from "../files/source";
import { type Source, wholeFile } from "../files/source";
import { CONVERT_TO_JSON } from "../files/yaml";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { type Quotas, schemaViolations, type Validation } from "../service-rules";
import { compareText, count, quote } from "../text";
import { parseTextFragments } from "./cedar-schema";
import { checkFragments, type Fragment, locate, partsOf, type TypeKind } from "./fragment";
import { resolveSchema, withPlainTypes } from "./resolve-schema";
import { isDeployable, type Schema } from "./schema";

const EXTENSIONS = [".json", ".cedarschema"];
const CEDAR_SYNTAX = /^\s*(namespace\s+[\w:]+\s*\{|entity\s+\w+[^\n]*[;{]\s*$)/m;
const SCHEMA_TEXT = new RegExp(`${CEDAR_SYNTAX.source}|^\\s*"entityTypes"\\s*:`, "m");
const NO_YAML = "this is YAML, but a schema is Cedar's JSON or its .cedarschema syntax";

const hasYamlExtension = (path: string): boolean => [".yaml", ".yml"].includes(extensionOf(path));

/** Loads the schema from a file, or from the files of a folder. */
export function loadSchema(
  path: string,
  quotas: Quotas,
  findings: Findings,
  validation: Validation = "STRICT",
): Schema | undefined {
  const errorsBefore = findings.errorCount;
  const listing = discover(path, findings);
  if (!listing) return undefined;
  const files = listing.files.filter(({ extension }) => !listing.isFolder || EXTENSIONS.includes(extension));
  const others = listing.files.filter((file) => !files.includes(file));
  const yaml = others.filter(({ path }) => hasYamlExtension(path));
  const texts = others.filter((file) => !yaml.includes(file));
  warnOfSkippedFiles(texts, SCHEMA_TEXT, "a schema", "end its name in .cedarschema or .json", findings);
  if (files.length > 0)
    warnOfSkippedFiles(yaml, /\bentityTypes["']?\s*:/, "a schema in YAML", CONVERT_TO_JSON, findings);
  else if (yaml[0]) return findings.error(wholeFile(yaml[0].path), NO_YAML, CONVERT_TO_JSON);
  else
    return findings.error(wholeFile(path), "this folder holds no schema", "add a .cedarschema or .json file");
  const sources = files.flatMap((file) => readSource(file.path, findings) ?? []);
  return findings.errorCount > errorsBefore ? undefined : parseSchema(sources, quotas, findings, validation);
}

/** Builds one schema from texts in Cedar's JSON or its own syntax, which may name each other's types. */
export function parseSchema(
  sources: readonly Source[],
  quotas: Quotas,
  findings: Findings,
  validation: Validation = "STRICT",
): Schema | undefined {
  let bytes = 0;
  for (const source of sources) {
    if (hasYamlExtension(source.path) && !isJson(source) && !CEDAR_SYNTAX.test(source.text))
      return findings.error(source.at(0), NO_YAML, CONVERT_TO_JSON);
    bytes += Buffer.byteLength(source.text);
    if (bytes <= LIMITS.schemaBytes) continue;
    const message = `the schema is over the limit of ${count(LIMITS.schemaBytes, "byte")}`;
    return findings.error(source.at(0), message, "split the model between stores");
  }

  const errorsBefore = findings.errorCount;
  const fromJson = sources.filter(isJson).flatMap((source) => parseJsonFragments(source, findings));
  const texts = sources.filter((source) => !isJson(source));
  const fragments = [...fromJson, ...parseTextFragments(texts, fromJson, findings)];
  if (findings.errorCount > errorsBefore) return undefined;

  const merged = merge(fragments);
  // Cedar has just checked what it converted from text.
  if (fromJson.length > 0 && !checkFragments(merged, fragments, findings)) return undefined;
  const json = withPlainTypes(
    merged,
    fragments.slice(fromJson.length).map(({ namespace }) => namespace),
  );
  const schema = resolveSchema(json);
  // A store learns of action groups from its schema alone, so a forbid that names one would never apply.
  const hasGroups = [...schema.actions.values()].some(({ parents }) => parents.length > 0);
  if (validation === "OFF" && !isDeployable(schema) && !hasGroups) {
    const message =
      "the service takes no schema without a namespace, so this one serves locally and is not deployed";
    findings.warning(locate(fragments, [""]), message, "put it in a namespace to deploy it");
    return schema;
  }
  for (const { path, message, hint } of schemaViolations(json, quotas)) {
    findings.serviceRule(locate(fragments, path), message, hint);
  }
  return schema;
}

function isJson({ path, text }: Source): boolean {
  return extensionOf(path) === ".json" || /^\s*[{"]/.test(text);
}

/** Sorts the namespaces by name, so that renaming a file changes nothing that is deployed. */
function merge(fragments: readonly Fragment[]): SchemaJson<string> {
  const sorted = fragments.toSorted((a, b) => compareText(a.namespace, b.namespace));
  return Object.fromEntries(sorted.map(({ namespace, definition }) => [namespace, definition]));
}

/** The keys under which the API, its CLI, Terraform and CloudFormation wrap a schema. */
const WRAPPERS = ["schema", "definition", "cedarJson", "value", "Schema", "CedarJson"];

/** Parses a schema in Cedar's JSON into namespaces. The schema may be bare, or wrapped as AWS prints it. */
function parseJsonFragments(source: Source, findings: Findings): Fragment[] {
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
