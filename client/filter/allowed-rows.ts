/**
 * Works out the rows for which a store's policies allow a request: a permit applies, no forbid does, and no policy
 * fails.
 */
import { groupBy } from "../../model/collections";
import { isWithin, type Scope, scopeOf } from "../../model/decide/scope";
import { CompiledPolicy, fillSlots } from "../../model/evaluate/compiled-policy";
import {
  type Conditions,
  type OpenRequest,
  PartialEvaluation,
  TooIntricate,
} from "../../model/evaluate/partial-evaluation";
import { allOf, anyOf, type Formula, formulaKey, not, simplify } from "../../model/evaluate/residual";
import type { EntityValue } from "../../model/evaluate/runtime-values";
import type { Effect, Slot } from "../../model/policies/policy-set";
import { type PolicyTree, treeOf } from "../../model/syntax/policy-tree";
import { printable, quote } from "../../model/text";
import { type EntityUid, formatUid, sameUid } from "../../model/uid";
import { InputError, StoreError } from "../client-errors";
import type { CopiedPolicy, StoreContents } from "../policy-copy";
import type { Link } from "../shapes";

interface Candidate {
  readonly policy: CopiedPolicy;
  readonly scope: Scope;
  parsed?: { readonly tree: PolicyTree; readonly compiled: CompiledPolicy };
}

/** A policy that the known parts of a request do not rule out. */
interface MatchingPolicy {
  readonly policy: CopiedPolicy;
  readonly tree: PolicyTree;
  readonly evaluation: PartialEvaluation;
}

const ANYONE = "";

/** For each side, the policies by the entity that their scope names there. */
const indexes = new WeakMap<StoreContents, Record<Slot, Map<string, Candidate[]>>>();

function indexOf(contents: StoreContents): Record<Slot, Map<string, Candidate[]>> {
  let index = indexes.get(contents);
  if (!index) {
    const all = [...contents.policies, ...contents.templates.values()].map(
      (policy): Candidate => ({ policy, scope: scopeOf(policy.json) }),
    );
    const by = (slot: Slot): Map<string, Candidate[]> =>
      groupBy(all, ({ scope }) => scope[slot].anyOf?.[0] ?? ANYONE);
    index = { principal: by("principal"), resource: by("resource") };
    indexes.set(contents, index);
  }
  return index;
}

export class AllowedRows {
  readonly slot: Slot;
  readonly known: EntityValue;
  private readonly matching: MatchingPolicy[] = [];

  constructor(
    contents: StoreContents,
    private readonly given: OpenRequest,
  ) {
    const { request, open } = given;
    this.slot = open === "resource" ? "principal" : "resource";
    this.known = request[this.slot] as EntityValue;
    const [index, { lineage }] = [indexOf(contents)[this.slot], this.known];
    for (const key of [ANYONE, lineage.key, ...lineage.ancestors.keys()]) {
      for (const candidate of index.get(key) ?? []) {
        const { policy, scope } = candidate;
        if (!isWithin(scope.action, request.action.lineage) || !isWithin(scope[this.slot], lineage)) continue;
        candidate.parsed ??= parse(policy);
        if (candidate.parsed.compiled.surelySkips(request)) continue;
        this.matching.push({
          policy,
          tree: candidate.parsed.tree,
          evaluation: new PartialEvaluation(given, policy.name),
        });
      }
    }
  }

  /** The templates whose links could change the result. */
  get templates(): CopiedPolicy[] {
    return this.matching.flatMap(({ policy }) => (policy.slots.length > 0 ? policy : []));
  }

  /** Builds the condition for a row, given links that name their templates by id. */
  formula(links: readonly Link[]): Formula {
    const byTemplate = groupBy(links, ({ template }) => template);
    const parts: Record<Effect | "fails", Alternatives> = {
      permit: new Alternatives(),
      forbid: new Alternatives(),
      fails: new Alternatives(),
    };
    for (const each of this.matching) {
      const { policy, tree, evaluation } = each;
      const linked = policy.slots.length > 0 ? this.linkedRows(policy, byTemplate.get(policy.id) ?? []) : [];
      const scope = linked !== undefined && evaluation.scope(tree, linked);
      if (scope === false) continue;
      const { holds, fails } = conditionsOf(each);
      parts[tree.effect].add(scope, holds);
      parts.fails.add(scope, fails);
    }
    return simplify(allOf([parts.permit.formula, not(parts.forbid.formula), not(parts.fails.formula)]));
  }

  /**
   * Returns the entities in the row's slot, from the links that apply to the known entity, or nothing if no link
   * applies.
   */
  private linkedRows({ name, slots, json }: CopiedPolicy, links: readonly Link[]): EntityUid[] | undefined {
    const { slot, known, given } = this;
    const takesMembers = json[slot].op !== "==";
    const applying = links.filter((link) => {
      const missing = slots.find((each) => !link[each]);
      if (missing)
        throw new StoreError(printable(`the store lists a link of ${quote(name)} without its ${missing}`));
      const filled = slots.includes(slot) ? link[slot] : undefined;
      return (
        !filled ||
        sameUid(filled, known.lineage.uid) ||
        (takesMembers && known.lineage.ancestors.has(formatUid(filled)))
      );
    });
    return applying.length > 0 ? applying.flatMap((link) => link[given.open] ?? []) : undefined;
  }
}

function parse(policy: CopiedPolicy): NonNullable<Candidate["parsed"]> {
  const tree = treeOf(policy);
  return { tree, compiled: new CompiledPolicy(fillSlots(tree, "the request")) };
}

function conditionsOf({ policy, tree, evaluation }: MatchingPolicy): Conditions {
  try {
    return evaluation.conditions(tree);
  } catch (error) {
    if (!(error instanceof TooIntricate)) throw error;
    throw new InputError(
      printable(
        `the policy ${quote(policy.name)} has too many cases to be written as a filter (split it, or nest fewer if-then-else)`,
      ),
    );
  }
}

/** Policies that differ only in their scopes share one alternative, whose ids then make one list. */
class Alternatives {
  private readonly byCondition = new Map<
    string,
    { readonly scopes: Formula[]; readonly condition: Formula }
  >();

  add(scope: Formula, condition: Formula): void {
    if (condition === false) return;
    const key = formulaKey(condition);
    if (!this.byCondition.get(key)?.scopes.push(scope))
      this.byCondition.set(key, { scopes: [scope], condition });
  }

  get formula(): Formula {
    return anyOf(
      [...this.byCondition.values()].map(({ scopes, condition }) => allOf([anyOf(scopes), condition])),
    );
  }
}
