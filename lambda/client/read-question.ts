/** Turns a question into what the API takes, or reports why the store would refuse or misread it. */

import { mapValues } from "../../model/collections";
import { type DataMap, type DataPath, isMap, type Report, readFields } from "../../model/data";
import {
  type ApiEntity,
  type ApiQuestion,
  toApiEntity,
  toApiQuestion,
} from "../../model/entities/api-values";
import { type CedarRecord, canonical, type Entity, mentionedUids } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import { readEntity, readRecord } from "../../model/entities/read-values";
import type { EntityType, RecordType } from "../../model/schema/schema";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { count, quote } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { plainList, plainRecord, plainValue, type Rewriting } from "../shared/plain-values";
import type { Vocabulary } from "./vocabulary";

/** What is left of a call's size beside the store's id and the JSON around the parts. */
export const MOST_BYTES = SERVICE_LIMITS.requestBytes - 400;

export interface PreparedQuestion {
  readonly item: ApiQuestion;
  readonly entities: readonly Entity[];
  /** Every entity that it names, described or not. */
  readonly mentioned: readonly EntityUid[];
  /** The same for two requests that bring the same entities for the sake of policies that name them. */
  readonly ambient: string;
}

export function readRequest(
  question: unknown,
  path: DataPath,
  vocabulary: Vocabulary,
  report: Report,
): PreparedQuestion | undefined {
  const fields = readFields(
    question,
    ["principal", "action", "resource", "context", "entities"],
    path,
    report,
  );
  const action = fields && vocabulary.action(fields.action, [...path, "action"], report);
  if (!fields || !action) return undefined;

  const described = new DescribedEntities(vocabulary, report);
  const [principal, resource] = (["principal", "resource"] as const).map((part) => {
    const uid = described.entity(fields[part], [...path, part], true);
    const types = action[`${part}Types`];
    if (!uid || types.includes(uid.type)) return uid;
    const message = `the ${part} of ${quote(action.uid.id)} cannot be a ${uid.type}`;
    return report([...path, part], message, `expected ${types.join(" or ")}`);
  });
  const context = described.context(fields.context, action.context, [...path, "context"]);
  const extras = plainList(fields.entities ?? [], (extra, index) =>
    described.entity(extra, [...path, "entities", index], true),
  );
  if (!Array.isArray(extras)) report([...path, "entities"], "expected a list of entities");
  const entities = described.readAll();
  if (!principal || !resource || !context) return undefined;

  const graph = new EntityGraph(entities);
  checkHierarchy(graph, path, report);
  const roots = [principal, resource, ...mentionedUids(Object.values(context))];
  const reachable = new Set(graph.reachableFrom(roots));
  const item = toApiQuestion({ principal, action: action.uid, resource, context });
  const bytes = bytesOf(item) + bytesOf(entities.map(toApiEntity));
  if (bytes > MOST_BYTES) {
    const most = SERVICE_LIMITS.requestBytes.toLocaleString("en-US");
    return report(path, `it takes ${count(bytes, "byte")}, and a whole call may take ${most}`, "send less");
  }
  return {
    item,
    entities,
    mentioned: [...roots, ...entities.flatMap(uidsIn)],
    ambient: canonical(entities.filter((entity) => !reachable.has(entity))),
  };
}

/** With the comma that follows it in a list. */
export function bytesOf(part: PreparedQuestion["item"] | ApiEntity | ApiEntity[]): number {
  return Buffer.byteLength(JSON.stringify(part)) + 1;
}

function uidsIn({ uid, parents, attrs, tags = {} }: Entity): EntityUid[] {
  return [uid, ...parents, ...mentionedUids([Object.values(attrs), Object.values(tags)])];
}

const DETAILS = ["attrs", "parents", "tags"];

/** Gathers the entities of one question, however they nest or point at each other. */
class DescribedEntities implements Rewriting {
  private readonly pending = new Map<DataMap, { uid: EntityUid; path: DataPath }>();
  private problems = 0;
  readonly report: Report;

  constructor(
    private readonly vocabulary: Vocabulary,
    report: Report,
  ) {
    this.report = (...problem) => {
      this.problems++;
      return report(...problem);
    };
  }

  /** With a type and an id alone it is a reference, unless it `mustBeWhole`. */
  entity(input: unknown, path: DataPath, mustBeWhole = false): EntityUid | undefined {
    const uid = this.vocabulary.uid(input, path, this.report);
    const fields = uid && readFields(input, ["type", "id", ...DETAILS], path, this.report);
    if (!uid || !fields) return undefined;
    if ((mustBeWhole || hasDetails(fields)) && !this.pending.has(fields))
      this.pending.set(fields, { uid, path });
    return uid;
  }

  /** Reads those noted so far, and those that they hold. */
  readAll(): Entity[] {
    const found = new Map<string, Entity>();
    for (const [fields, { uid, path }] of this.pending) {
      const entity = this.read(fields, uid, path);
      if (!entity || !hasDetails(fields)) continue;
      const key = formatUid(uid);
      const earlier = found.get(key);
      if (earlier && canonical(earlier) !== canonical(entity)) {
        const hint = "describe it once, and elsewhere give only its type and id";
        this.report(path, `the question describes ${key} in two ways`, hint);
      }
      found.set(key, entity);
    }
    // To Cedar, an entity with nothing in it is the same as none.
    return [...found.values()].filter((entity) => !isEmpty(entity));
  }

  context(input: unknown, type: RecordType, path: DataPath): CedarRecord | undefined {
    const before = this.problems;
    const json = plainRecord(input ?? {}, type, path, this);
    const reading = { schema: this.vocabulary.schema, report: this.report };
    return this.problems === before ? readRecord(json, type, path, reading) : undefined;
  }

  private read({ attrs, parents, tags }: DataMap, uid: EntityUid, path: DataPath): Entity | undefined {
    const { schema } = this.vocabulary;
    const { shape, tags: tagType } = schema.entityTypes.get(uid.type) as EntityType;
    const plainTag = (tag: unknown, key: string): unknown =>
      tagType ? plainValue(tag, tagType, [...path, "tags", key], this) : tag;
    const before = this.problems;
    const json = {
      uid,
      attrs: plainRecord(attrs ?? {}, shape, [...path, "attrs"], this),
      parents: plainList(parents, (parent, index) => this.entity(parent, [...path, "parents", index])),
      tags: isMap(tags) ? mapValues(tags, plainTag) : tags,
    };
    // A value that was refused is gone, and would now be reported as missing.
    return this.problems === before ? readEntity(json, path, { schema, report: this.report }) : undefined;
  }
}

function hasDetails(fields: DataMap): boolean {
  return DETAILS.some((key) => fields[key] !== undefined);
}

function isEmpty({ attrs, parents, tags }: Entity): boolean {
  return Object.keys(attrs).length === 0 && parents.length === 0 && tags === undefined;
}
