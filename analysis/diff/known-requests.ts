/** The requests that `diff` and `report` ask: every combination of the known entities and contexts. */

import { distinct } from "../../model/collections";
import type { Question } from "../../model/decide/decider";
import type { RequestRow } from "../../model/decide/row-decider";
import { type CedarRecord, canonical } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import { readRecord } from "../../model/entities/read-values";
import type { Link, Slot, Statement } from "../../model/policies/policy-set";
import type { Action, Schema } from "../../model/schema/schema";
import { type Expression, entityOf, nodesOf } from "../../model/syntax/expression";
import { treeOf } from "../../model/syntax/policy-tree";
import { type EntityUid, formatUid } from "../../model/uid";

export interface SampleData {
  readonly entities: EntityGraph;
  /** Principals and resources that a table asks about, though they are not among the entities. */
  readonly undescribed?: Readonly<Record<Slot, readonly EntityUid[]>>;
  /** The distinct contexts of the tables. Each is tried with every action that it fits. */
  readonly contexts: readonly CedarRecord[];
  /** For each table, the links that it takes as made at run time. */
  readonly tableLinks?: readonly (readonly Link[])[];
}

/** The requests of one action are all the combinations of these principals, resources and contexts. */
export interface ActionAxes {
  readonly action: Action;
  readonly principals: readonly EntityUid[];
  readonly resources: readonly EntityUid[];
  readonly contexts: readonly CedarRecord[];
  /** True if the action needs a context and no table has one that fits. The action is then asked with an empty one. */
  readonly lacksContext: boolean;
}

/** Returns an entry for each action that a request can name, in the order of the schema. */
export function axesOf(schema: Schema, known: SampleData): ActionAxes[] {
  const enumerated = [...schema.entityTypes.values()].flatMap(({ name, ids = [] }) =>
    ids.map((id) => ({ type: name, id })),
  );
  const ofTypes = (slot: Slot): ((types: readonly string[]) => EntityUid[]) => {
    const described = known.entities.all.map(({ uid }) => uid);
    const uids = distinct([...described, ...(known.undescribed?.[slot] ?? []), ...enumerated], formatUid);
    // Actions with the same types get the same array, which lets them share indexes over it.
    const lists = new Map<string, EntityUid[]>();
    return (types) => {
      const list = lists.get(types.join()) ?? uids.filter(({ type }) => types.includes(type));
      lists.set(types.join(), list);
      return list;
    };
  };
  const [principalsOf, resourcesOf] = [ofTypes("principal"), ofTypes("resource")];
  const candidates = distinct([{}, ...known.contexts], canonical);
  return [...schema.actions.values()]
    .filter(({ principalTypes, resourceTypes }) => principalTypes.length > 0 && resourceTypes.length > 0)
    .map((action) => {
      const contexts = candidates.filter((context) => fits(context, action, schema));
      return {
        action,
        principals: principalsOf(action.principalTypes),
        resources: resourcesOf(action.resourceTypes),
        contexts: contexts.length > 0 ? contexts : [{}],
        lacksContext: contexts.length === 0,
      };
    });
}

/**
 * Adds each entity that a rule compares the principal or the resource with, as a principal or a resource to ask about.
 */
export function withEntitiesNamedBy(rules: readonly Statement[], known: SampleData): SampleData {
  const trees = rules.map(treeOf);
  const tests = nodesOf(
    trees.flatMap(({ scope, clauses }) => [
      ...Object.values(scope).flatMap((part) => part ?? []),
      ...clauses.map(({ body }) => body),
    ]),
  );
  const namedAs = (slot: Slot): EntityUid[] => [
    ...(known.undescribed?.[slot] ?? []),
    ...tests
      .filter(({ operands }) => operands.some((each: Expression) => each.op === "Var" && each.name === slot))
      .flatMap(({ operands }) =>
        operands.flatMap((each: Expression) => (each.op === "Set" ? each.operands : each)),
      )
      .flatMap((each) => entityOf(each) ?? []),
  ];
  return { ...known, undescribed: { principal: namedAs("principal"), resource: namedAs("resource") } };
}

export function countQuestions(axes: readonly ActionAxes[]): number {
  return axes.reduce(
    (sum, { principals, resources, contexts }) =>
      sum + principals.length * resources.length * contexts.length,
    0,
  );
}

/** Yields the requests one at a time, since there may be millions. Ask them with `SampleData.entities`. */
export function* everyQuestion(axes: readonly ActionAxes[]): Generator<Question> {
  for (const { action, principals, resources, contexts } of axes) {
    for (const principal of principals) {
      for (const resource of resources) {
        for (const context of contexts) yield { principal, action: action.uid, resource, context };
      }
    }
  }
}

/** The same requests as `everyQuestion`, with all the resources of a principal and a context together. */
export function* rowsOf(axes: readonly ActionAxes[]): Generator<RequestRow> {
  for (const { action, principals, resources, contexts } of axes) {
    for (const principal of principals)
      for (const context of contexts) yield { principal, action: action.uid, resources, context };
  }
}

function fits(context: CedarRecord, action: Action, schema: Schema): boolean {
  let isSound = true;
  const report = (): undefined => {
    isSound = false;
  };
  readRecord(context, action.context, [], { schema, report });
  return isSound;
}
