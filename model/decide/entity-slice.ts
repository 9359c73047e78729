/** Cuts the entities down to what some policies can read. Most of a call's time goes to passing them in. */

import { type CedarRecord, type Entity, mentionedUids } from "../entities/entity";
import type { Statement } from "../policies/policy-set";
import { type Expression, looksInside, nodesOf } from "../syntax/expression";
import { conditionsOf, literalsOf, PARTS } from "../syntax/policy-tree";
import type { EntityUid } from "../uid";
import type { Question } from "./decider";
import { type FindLineage, type Lineage, scopeOf } from "./scope";

export class EntitySlicer {
  private readonly literals: readonly EntityUid[];
  private readonly variables = new Set<string>();
  private readonly attributes = new Set<string>();
  private readonly operators = new Set<string>();
  /** The groups that a scope asks about with `in`, and the parts of the request that it asks of. */
  private readonly groups = new Set<string>();
  private readonly grouped = new Set<string>();
  /** The most lookups that are applied one to another's result, and so how far from the request they reach. */
  private readonly reach: number;

  constructor(statements: readonly Statement[]) {
    this.literals = literalsOf(statements);
    const conditions = conditionsOf(statements);
    this.reach = reachOf(conditions);
    for (const node of nodesOf(conditions)) {
      if (node.op === "Var") this.variables.add(node.name);
      if (node.op === ".") this.attributes.add(node.attribute);
      if (node.op === "has") for (const name of node.path) this.attributes.add(name);
      if (looksInside(node)) this.operators.add(node.op === "is" ? "in" : node.op);
    }
    for (const scope of statements.map(({ json }) => scopeOf(json))) {
      for (const part of PARTS) {
        if (scope[part].isExact || !scope[part].anyOf) continue;
        this.grouped.add(part);
        for (const group of scope[part].anyOf) this.groups.add(group);
      }
    }
  }

  /** Each entity comes with its ancestors as its parents, so they need not come themselves. */
  slice(question: Question, find: FindLineage): Entity[] {
    const found = new Map<string, Entity>();
    const add = (uid: EntityUid): Entity[] => {
      const lineage = find(uid);
      if (!lineage.entity || found.has(lineage.key)) return [];
      const entity = this.trim(lineage.entity, lineage);
      found.set(lineage.key, entity);
      return [entity];
    };
    let next = [
      ...PARTS.filter((part) => this.variables.has(part)).map((part) => question[part]),
      ...(this.variables.has("context") ? mentionedUids(question.context) : []),
      ...this.literals,
    ];
    for (let left = this.reach; left > 0 && next.length > 0; left--) {
      const added = next.flatMap(add);
      next = left > 1 ? mentionedUids(added.map(({ attrs, tags }) => [attrs, tags])) : [];
    }
    for (const part of PARTS) if (this.grouped.has(part)) add(question[part]);
    return [...found.values()];
  }

  private trim({ uid, attrs, tags }: Entity, { ancestors }: Lineage): Entity {
    const parents: EntityUid[] = [];
    for (const [key, ancestor] of ancestors) {
      if (this.operators.has("in") || this.groups.has(key)) parents.push(ancestor);
    }
    const read: CedarRecord = Object.fromEntries(
      Object.entries(attrs).filter(([name]) => this.attributes.has(name)),
    );
    const readsTags = this.operators.has("getTag") || this.operators.has("hasTag");
    return { uid, attrs: read, parents, tags: readsTags ? tags : undefined };
  }
}

function reachOf(expressions: readonly Expression[]): number {
  // `has a.b` looks each attribute up in the one before.
  const stepsOf = (node: Expression): number =>
    node.op === "has" ? node.path.length : Number(looksInside(node));
  return expressions.reduce((most, node) => Math.max(most, stepsOf(node) + reachOf(node.operands)), 0);
}
