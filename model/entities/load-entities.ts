import { type DataPath, describeValue, isAbsent, isMap, own } from "../data";
import { type Document, readDocument, reporter, within } from "../files/document";
import { parseEmbeddedJson } from "../files/json";
import { describePlace } from "../files/source";
import type { Findings } from "../findings";
import { findAction, type Schema } from "../schema/schema";
import { formatUid } from "../uid";
import { canonical, type Entity } from "./entity";
import { checkExtensions } from "./extensions";
import { EntityGraph } from "./graph";
import { checkHierarchy } from "./hierarchy";
import { readEntity } from "./read";
import { asUid, type Reading } from "./read-values";
import { parseUid, qualifyUid, uidHint } from "./uid-text";

/** The keys under which the API wraps entities, from a whole request inwards. */
const WRAPPERS = ["entities", "entityList", "cedarJson"];

/** The entities in a file, unless something is wrong with them. */
export function loadEntities(path: string, schema: Schema, findings: Findings): EntityGraph | undefined {
  const document = readDocument(path, findings);
  return document && readEntities(document, schema, findings);
}

export function readEntities(whole: Document, schema: Schema, findings: Findings): EntityGraph | undefined {
  const errorsBefore = findings.errorCount;
  const document = unwrap(whole, findings);
  if (!document) return undefined;
  const report = reporter(document, findings);
  const list = isAbsent(document.value) ? [] : document.value;
  if (!Array.isArray(list)) {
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

/** Files made for the Cedar CLI list actions too. The schema is what says their groups. */
function isDeclaredAction(input: unknown, schema: Schema): boolean {
  const uid = isMap(input) ? asUid(input.uid ?? input.identifier) : undefined;
  return uid !== undefined && findAction(schema, uid) !== undefined;
}

function fullUidReader(schema: Schema, report: Reading["report"]): Reading["entityFromText"] {
  return (text, _types, path) => {
    const uid = parseUid(text);
    if (uid) return qualifyUid(uid, schema.entityTypes.keys(), path, report);
    const hint = uidHint(text) ?? 'write {"type": …, "id": …}, or Type::"id"';
    return report(path, `expected an entity, found ${describeValue(text)}`, hint);
  };
}
