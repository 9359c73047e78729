/** Turns a question into what the API takes, or reports why the store would refuse or misread it. */

import { type DataMap, type DataPath, type Report, readFields } from "../../model/data";
import type { Question } from "../../model/decide/decider";
import {
  type ApiEntity,
  type ApiQuestion,
  toApiEntity,
  toApiQuestion,
} from "../../model/entities/api-values";
import { type CedarRecord, canonical, type Entity, mentionedUids } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import { SLOTS, type Slot } from "../../model/policies/policy-set";
import type { Action } from "../../model/schema/schema";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { count, quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { DescribedEntities } from "../entities/described-entities";
import type { Vocabulary } from "../vocabulary";

/** The room for questions and entities in one call, after the store's id and the JSON around them. */
export const MOST_BYTES = SERVICE_LIMITS.requestBytes - 400;

export interface PreparedQuestion {
  readonly question: Question;
  readonly item: ApiQuestion;
  readonly entities: readonly Entity[];
  /** Every entity that the question names, whether or not it describes that entity. */
  readonly mentioned: readonly EntityUid[];
  /**
   * A key for the entities that the question brings only because a policy may name them. Questions share a batch only
   * if it is equal.
   */
  readonly ambient: string;
}

export function readRequest(
  input: unknown,
  path: DataPath,
  vocabulary: Vocabulary,
  report: Report,
): PreparedQuestion | undefined {
  const fields = readFields(input, ["principal", "action", "resource", "context", "entities"], path, report);
  const action = fields && vocabulary.action(fields.action, [...path, "action"], report);
  if (!fields || !action) return undefined;

  const parts = readParts(fields, SLOTS, action, path, vocabulary, report);
  const { uids: [principal, resource] = [], context, entities = [] } = parts ?? {};
  if (!principal || !resource || !context) return undefined;

  const graph = new EntityGraph(entities);
  const roots = [principal, resource, ...mentionedUids(context)];
  const reachable = new Set(graph.reachableFrom(roots));
  const question = { principal, action: action.uid, resource, context };
  const item = toApiQuestion(question);
  const bytes = bytesOf(item) + bytesOf(entities.map(toApiEntity));
  if (bytes > MOST_BYTES) {
    const most = SERVICE_LIMITS.requestBytes.toLocaleString("en-US");
    return report(path, `it takes ${count(bytes, "byte")}, and a whole call may take ${most}`, "send less");
  }
  return {
    question,
    item,
    entities,
    mentioned: [...roots, ...entities.flatMap(uidsIn)],
    ambient: canonical(entities.filter((entity) => !reachable.has(entity))),
  };
}

/** Reads the entities of these slots, the context and `entities`, for a question or a filter. */
export function readParts(
  fields: DataMap,
  slots: readonly Slot[],
  action: Action,
  path: DataPath,
  vocabulary: Vocabulary,
  report: Report,
): { uids: EntityUid[]; context: CedarRecord; entities: Entity[] } | undefined {
  const described = new DescribedEntities(vocabulary, report);
  const uids = slots.flatMap((slot) => {
    const uid = described.entity(fields[slot], [...path, slot], true);
    return uid && fitsAction(uid.type, slot, action, [...path, slot], report) ? uid : [];
  });
  const context = described.context(fields.context, action.context, [...path, "context"]);
  described.list(fields.entities ?? [], [...path, "entities"]);
  const entities = described.readAll().filter((entity) => !isEmpty(entity));
  checkHierarchy(new EntityGraph(entities), path, report);
  return uids.length === slots.length && context ? { uids, context, entities } : undefined;
}

export function fitsAction(
  type: string,
  slot: Slot,
  action: Action,
  path: DataPath,
  report: Report,
): boolean {
  const types = action[`${slot}Types`];
  if (!types.includes(type))
    report(
      path,
      `the ${slot} of ${quote(action.uid.id)} cannot be a ${type}`,
      `expected ${types.join(" or ")}`,
    );
  return types.includes(type);
}

/** The size of a part as JSON, with the comma that follows it in a list. */
export function bytesOf(part: PreparedQuestion["item"] | ApiEntity | ApiEntity[]): number {
  return Buffer.byteLength(JSON.stringify(part)) + 1;
}

function uidsIn({ uid, parents, attrs, tags = {} }: Entity): EntityUid[] {
  return [uid, ...parents, ...mentionedUids(attrs, tags)];
}

/** Cedar treats an entity with no attributes, parents or tags like one that is absent. */
function isEmpty({ attrs, parents, tags }: Entity): boolean {
  return Object.keys(attrs).length === 0 && parents.length === 0 && tags === undefined;
}
