/** Cuts the entities down to what some policies can read. Most of a call's time goes to passing them in. */

import { asEntityRef, type CedarRecord, type CedarValue, type Entity } from "../entities/entity";
import { readsOf } from "../policies/find-reads";
import type { Statement } from "../policies/policy-set";
import { type AccessPath, literalOf, looksInside } from "../policies/reads";
import { type EntityUid, formatUid } from "../uid";
import type { Question } from "./decider";
import type { FindLineage } from "./scope";

/** What the policies read of the value at one path. */
class Needs {
  readonly attributes = new Map<string, Needs>();
  tags?: Needs;
  /** The ancestors that are asked about, by Cedar text. */
  readonly groups = new Set<string>();
  asksAnyGroup = false;

  below(step: AccessPath["steps"][number]): Needs {
    const next = (typeof step === "string" ? this.attributes.get(step) : this.tags) ?? new Needs();
    if (typeof step === "string") this.attributes.set(step, next);
    else this.tags = next;
    return next;
  }

  get isEmpty(): boolean {
    return this.attributes.size === 0 && !this.tags && this.groups.size === 0 && !this.asksAnyGroup;
  }
}

interface SlicedEntity extends Entity {
  tags?: CedarRecord;
  readonly parentKeys: Set<string>;
}

export class EntitySlicer {
  private readonly roots = new Map<string, { readonly root: AccessPath["root"]; readonly needs: Needs }>();

  constructor(statements: readonly Statement[]) {
    for (const read of statements.flatMap(readsOf).filter(looksInside)) {
      const needs = this.needsAt(read.owner.path);
      if (read.kind !== "ancestors") needs.below(read.kind === "tag" ? {} : read.name);
      else
        for (const group of read.groups?.map(literalOf) ?? [undefined]) {
          if (group) needs.groups.add(formatUid(group));
          else needs.asksAnyGroup = true;
        }
    }
  }

  /** Each entity comes with its ancestors as its parents, so they need not come themselves. */
  slice(question: Question, find: FindLineage): Entity[] {
    const found = new Map<string, SlicedEntity>();
    const inValue = (value: CedarValue, needs: Needs): void => {
      if (needs.isEmpty || typeof value !== "object" || Array.isArray(value)) return;
      const uid = asEntityRef(value);
      if (uid) inEntity(uid, needs);
      else inRecord(value as CedarRecord, needs);
    };
    const inRecord = (record: CedarRecord, { attributes }: Needs, copy?: CedarRecord): void => {
      for (const [name, below] of attributes) {
        if (!Object.hasOwn(record, name)) continue;
        if (copy) copy[name] = record[name] as CedarValue;
        inValue(record[name] as CedarValue, below);
      }
    };
    const inEntity = (uid: EntityUid, needs: Needs): void => {
      const { key, entity, ancestors } = find(uid);
      if (!entity) return;
      const sliced: SlicedEntity = found.get(key) ?? {
        uid,
        attrs: Object.create(null),
        parents: [],
        parentKeys: new Set(),
      };
      found.set(key, sliced);
      inRecord(entity.attrs, needs, sliced.attrs);
      if (needs.tags) {
        sliced.tags = entity.tags;
        for (const tag of Object.values(entity.tags ?? {})) inValue(tag, needs.tags);
      }
      for (const [group, ancestor] of needs.asksAnyGroup || needs.groups.size > 0 ? ancestors : []) {
        if (sliced.parentKeys.has(group) || !(needs.asksAnyGroup || needs.groups.has(group))) continue;
        sliced.parentKeys.add(group);
        sliced.parents.push(ancestor);
      }
    };
    for (const { root, needs } of this.roots.values()) {
      if (root === "context") inRecord(question.context, needs);
      else inEntity(typeof root === "string" ? question[root] : root, needs);
    }
    return [...found.values()].map(({ uid, attrs, parents, tags }) => ({ uid, attrs, parents, tags }));
  }

  private needsAt({ root, steps }: AccessPath): Needs {
    const key = typeof root === "string" ? root : formatUid(root);
    const start = this.roots.get(key) ?? { root, needs: new Needs() };
    this.roots.set(key, start);
    return steps.reduce((needs, step) => needs.below(step), start.needs);
  }
}
