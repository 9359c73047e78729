import { type Entity, mentionedUids } from "../entities/entity";
import type { EntityGraph } from "../entities/graph";
import type { Statement } from "../policies/policy-set";
import type { EntityUid } from "../uid";
import type { Question } from "./decider";

/** The entities that conditions name, and so may read. A scope only compares identities. */
export function literalsOf(statements: readonly Pick<Statement, "json">[]): EntityUid[] {
  return mentionedUids(statements.map(({ json }) => json.conditions));
}

/** All the entities that can bear on a question, given those that the policies name. */
export function entitiesFor(
  question: Question,
  graph: EntityGraph,
  literals: readonly EntityUid[],
): Entity[] {
  const { principal, resource, context } = question;
  return graph.reachableFrom([principal, resource, ...mentionedUids(context), ...literals]);
}
