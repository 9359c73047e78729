/** Turns a question into what the API takes, or reports why the store would refuse or misread it. */

import { type DataPath, type Report, readFields } from "../../model/data";
import {
  type ApiEntity,
  type ApiQuestion,
  toApiEntity,
  toApiQuestion,
} from "../../model/entities/api-values";
import { canonical, type Entity, mentionedUids } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { count, quote } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { plainList } from "../shared/plain-values";
import { DescribedEntities } from "./described-entities";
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
  const entities = described.readAll().filter((entity) => !isEmpty(entity));
  if (!principal || !resource || !context) return undefined;

  const graph = new EntityGraph(entities);
  checkHierarchy(graph, path, report);
  const roots = [principal, resource, ...mentionedUids(context)];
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
  return [uid, ...parents, ...mentionedUids(attrs, tags)];
}

/** To Cedar, an entity with nothing in it is the same as none. */
function isEmpty({ attrs, parents, tags }: Entity): boolean {
  return Object.keys(attrs).length === 0 && parents.length === 0 && tags === undefined;
}
