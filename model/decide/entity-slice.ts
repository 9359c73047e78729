/**
 * Cuts the entities down to what some policies can read, since passing them in is most of the time of a call to Cedar.
 */

import { asEntityRef, type CedarRecord, type CedarValue, type Entity } from "../entities/entity";
import { readsOf } from "../policies/find-reads";
import type { Statement } from "../policies/policy-set";
import { type AccessPath, literalOf, looksInside } from "../policies/reads";
import { type EntityUid, formatUid } from "../uid";
import type { Question } from "./decider";
import type { FindLineage } from "./scope";

/** What the policies read of the value at one path. */
class ReadTree {
  readonly attributes = new Map<string, ReadTree>();
  tags?: ReadTree;
  /** The Cedar text of each group that a policy tests this entity for. */
  readonly groups = new Set<string>();
  asksAnyGroup = false;

  below(step: AccessPath["steps"][number]): ReadTree {
    const next = (typeof step === "string" ? this.attributes.get(step) : this.tags) ?? new ReadTree();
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
  private readonly roots = new Map<string, { readonly root: AccessPath["root"]; readonly reads: ReadTree }>();

  constructor(statements: readonly Statement[]) {
    for (const read of statements.flatMap(readsOf).filter(looksInside)) {
      const reads = this.readsAt(read.owner.path);
      if (read.kind !== "ancestors") reads.below(read.kind === "tag" ? {} : read.name);
      else
        for (const group of read.groups?.map(literalOf) ?? [undefined]) {
          if (group) reads.groups.add(formatUid(group));
          else reads.asksAnyGroup = true;
        }
    }
  }

  /** Each entity gets its ancestors as direct parents, so the ancestors' own entities need not be sent. */
  slice(question: Question, find: FindLineage): Entity[] {
    const found = new Map<string, SlicedEntity>();
    const inValue = (value: CedarValue, reads: ReadTree): void => {
      if (reads.isEmpty || typeof value !== "object" || Array.isArray(value)) return;
      const uid = asEntityRef(value);
      if (uid) inEntity(uid, reads);
      else inRecord(value as CedarRecord, reads);
    };
    const inRecord = (record: CedarRecord, { attributes }: ReadTree, copy?: CedarRecord): void => {
      for (const [name, below] of attributes) {
        if (!Object.hasOwn(record, name)) continue;
        if (copy) copy[name] = record[name] as CedarValue;
        inValue(record[name] as CedarValue, below);
      }
    };
    const inEntity = (uid: EntityUid, reads: ReadTree): void => {
      const { key, entity, ancestors } = find(uid);
      if (!entity) return;
      const sliced: SlicedEntity = found.get(key) ?? {
        uid,
        attrs: Object.create(null),
        parents: [],
        parentKeys: new Set(),
      };
      found.set(key, sliced);
      inRecord(entity.attrs, reads, sliced.attrs);
      if (reads.tags) {
        sliced.tags = entity.tags;
        for (const tag of Object.values(entity.tags ?? {})) inValue(tag, reads.tags);
      }
      for (const [group, ancestor] of reads.asksAnyGroup || reads.groups.size > 0 ? ancestors : []) {
        if (sliced.parentKeys.has(group) || !(reads.asksAnyGroup || reads.groups.has(group))) continue;
        sliced.parentKeys.add(group);
        sliced.parents.push(ancestor);
      }
    };
    for (const { root, reads } of this.roots.values()) {
      if (root === "context") inRecord(question.context, reads);
      else inEntity(typeof root === "string" ? question[root] : root, reads);
    }
    return [...found.values()].map(({ uid, attrs, parents, tags }) => ({ uid, attrs, parents, tags }));
  }

  private readsAt({ root, steps }: AccessPath): ReadTree {
    const key = typeof root === "string" ? root : formatUid(root);
    const start = this.roots.get(key) ?? { root, reads: new ReadTree() };
    this.roots.set(key, start);
    return steps.reduce((reads, step) => reads.below(step), start.reads);
  }
}
