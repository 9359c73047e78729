/** Cuts the entities down to what some policies can read. Most of a call's time goes to passing them in. */
import { type CedarRecord, type Entity, mentionedUids } from "../entities/entity";
import type { Statement } from "../policies/policy-set";
import { PARTS } from "../syntax/policy-tree";
import type { EntityUid } from "../uid";
import { literalsOf, type Question } from "./decider";
import { type FindLineage, type Lineage, scopeOf } from "./scope";

/** The operators that look inside an entity. */
const LOOKUPS = new Set([".", "has", "in", "is", "getTag", "hasTag"]);

export class EntitySlicer {
  private readonly literals: readonly EntityUid[];
  private readonly variables = new Set<unknown>();
  private readonly attributes = new Set<string>();
  private readonly operators = new Set<string>();
  /** The groups that a scope asks about with `in`, and the parts of the request that it asks of. */
  private readonly groups = new Set<string>();
  private readonly grouped = new Set<string>();
  /** The most lookups that are applied one to another's result, and so how far from the request they reach. */
  private readonly reach: number;

  constructor(statements: readonly Pick<Statement, "json">[]) {
    this.literals = literalsOf(statements);
    this.reach = this.survey(statements.map(({ json }) => json.conditions));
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

  /** Notes what a syntax tree mentions. A record's key may pass for an operator, which only sends more. */
  private survey(node: unknown): number {
    if (typeof node !== "object" || node === null) return 0;
    let reach = 0;
    for (const [key, inner] of Object.entries(node)) {
      if (key === "Var") this.variables.add(inner);
      // `has a.b` lists its attributes, and looks each up in the one before.
      const names = key === "attr" ? [inner].flat().filter((name) => typeof name === "string") : [];
      for (const name of names) this.attributes.add(name);
      if (LOOKUPS.has(key)) this.operators.add(key);
      const steps = LOOKUPS.has(key) ? Math.max(1, [inner?.attr].flat().length) : 0;
      reach = Math.max(reach, steps + this.survey(inner));
    }
    return reach;
  }
}
