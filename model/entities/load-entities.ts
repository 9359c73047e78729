/** Reads a file of entities, and checks it as Cedar and the service would. */

import { cedar } from "../cedar";
import { type DataPath, describeValue, isAbsent, isMap, own, type Report } from "../data";
import { readDocument, reporter, within } from "../files/document";
import { parseEmbeddedJson } from "../files/json";
import { type Document, describePlace, type Place } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { fillWritten, type Values } from "../policies/fill-values";
import { findAction, isAbsentSchema, referableTypes, type Schema } from "../schema/schema";
import { uidViolations } from "../service-rules";
import { formatUid } from "../uid";
import { asExtension, type CedarValue, canonical, type Entity } from "./entity";
import { EntityGraph, hierarchyProblem } from "./graph";
import { asUid, type Reading, readEntity } from "./read-values";
import { parseUid, qualifyUid, uidHint } from "./references";

/** The keys under which the API wraps entities, from a whole request inwards. */
const WRAPPERS = ["entities", "entityList", "cedarJson"];

/** Returns the entities in a file, or undefined if it reported an error. */
export function loadEntities(
  path: string,
  schema: Schema,
  findings: Findings,
  values?: Values,
): EntityGraph | undefined {
  const document = readDocument(path, findings);
  return (
    document && readEntities({ ...document, value: fillWritten(document.value, values) }, schema, findings)
  );
}

export function readEntities(whole: Document, schema: Schema, findings: Findings): EntityGraph | undefined {
  const errorsBefore = findings.errorCount;
  const document = unwrap(whole, findings);
  if (!document) return undefined;
  const report = reporter(document, findings);
  const list = isAbsent(document.value) ? [] : document.value;
  if (!Array.isArray(list)) {
    if (isMap(list) && ("policyStoreId" in list || "principal" in list)) {
      const hint = 'add "entities": {"entityList": […]} to it, or give a file of entities in its place';
      return report([], "this is a request that has no entities", hint);
    }
    const hint = 'write [{"uid": …, "attrs": …, "parents": …}], or the API\'s {"entityList": […]}';
    return report([], `expected a list of entities, found ${describeValue(list)}`, hint);
  }

  const reading = { schema, report, entityFromText: fullUidReader(schema, report) };
  const found = new Map<string, { entity: Entity; path: DataPath }>();
  for (const [index, input] of list.entries()) {
    if (findings.overflowing) break;
    const entity = isDeclaredAction(input, schema) ? undefined : readEntity(input, [index], reading);
    if (!entity) continue;
    checkExtensions(entity.attrs, [index, "attrs" in input ? "attrs" : "attributes"], report);
    checkExtensions(entity.tags, [index, "tags"], report);
    const key = formatUid(entity.uid);
    const first = found.get(key);
    if (!first) found.set(key, { entity, path: [index] });
    else if (canonical(first.entity) !== canonical(entity)) {
      const message = `${key} is also defined, differently, at ${describePlace(document.placeOf(first.path))}`;
      report([index], message, "keep the one that you mean");
    }
  }
  const graph = new EntityGraph([...found.values()].map(({ entity }) => entity));
  checkHierarchy(graph, (key) => document.placeOf(found.get(key)?.path ?? []), findings);
  return findings.errorCount === errorsBefore ? graph : undefined;
}

function unwrap(document: Document, findings: Findings): Document | undefined {
  const { value } = document;
  const keys = isMap(value) ? WRAPPERS.filter((name) => own(value, name) !== undefined) : [];
  const [key, second] = keys;
  if (!key || !isMap(value)) return document;
  if (second)
    return findings.error(document.placeOf([second]), `both ${keys.join(" and ")} are given`, "keep one");
  const inner = value[key];
  if (key !== "cedarJson" || typeof inner !== "string")
    return unwrap(within(document, [key], inner), findings);
  return parseEmbeddedJson(inner, document.placeOf([key]), findings);
}

/** Files for the Cedar CLI list actions among the entities. We skip those, since the schema gives their groups. */
function isDeclaredAction(input: unknown, schema: Schema): boolean {
  const uid = isMap(input) ? asUid(input.uid ?? input.identifier) : undefined;
  return uid !== undefined && !isAbsentSchema(schema) && findAction(schema, uid) !== undefined;
}

function fullUidReader(schema: Schema, report: Reading["report"]): Reading["entityFromText"] {
  return (text, _types, path) => {
    const uid = parseUid(text);
    if (uid) return qualifyUid(uid, referableTypes(schema), path, report);
    const hint = uidHint(text) ?? 'write {"type": …, "id": …}, or Type::"id"';
    return report(path, `expected an entity, found ${describeValue(text)}`, hint);
  };
}

/** Reports cycles of parents, which Cedar refuses, and entities that are past the service's limits. */
function checkHierarchy(graph: EntityGraph, placeOf: (key: string) => Place, findings: Findings): void {
  for (const { uid } of graph.all) {
    const key = formatUid(uid);
    const problem = hierarchyProblem(graph, uid);
    if (problem && problem.count > LIMITS.ancestors) {
      findings.error(
        placeOf(key),
        `${key} has more ancestors than the limit of ${LIMITS.ancestors}`,
        "flatten the hierarchy",
      );
      return;
    }
    if (problem?.isCycle) findings.error(placeOf(key), problem.message, problem.hint);
    else if (problem) findings.serviceRule(placeOf(key), problem.message, "flatten the hierarchy");
    for (const { message, hint } of uidViolations(uid)) findings.serviceRule(placeOf(key), message, hint);
  }
}

/** Checks each IP address, decimal, datetime and duration in a value, by having Cedar construct it. */
export function checkExtensions(value: CedarValue | undefined, path: DataPath, report: Report): void {
  if (typeof value !== "object") return;
  if (asExtension(value)) {
    const answer = cedar((engine) => engine.checkParseContext({ context: { value } }));
    const [error] = answer.type === "failure" ? answer.errors : [];
    if (error) report(path, error.message.replace(/^.*extension function: /, ""), error.help ?? "correct it");
    return;
  }
  for (const [key, inner] of Object.entries(value)) {
    checkExtensions(inner, [...path, Array.isArray(value) ? Number(key) : key], report);
  }
}
