/**
 * Looks for a request, among all that fit a schema, to which some policies apply and none of a set does.
 *
 * The solver starts without the set. Cedar then says which of its rules apply to the solver's example, those join the
 * query, and it is asked again. So queries stay small however many policies there are, and every example that comes
 * out has been replayed. Leaving a rule out only makes a query easier to satisfy, so "none" is sound in any round.
 */

import type { Answer, Rule } from "../../model/decide/decider";
import { instantiate } from "../../model/policies/deployed-form";
import { namedEntities } from "../../model/policies/find-reads";
import { type Policy, SLOTS } from "../../model/policies/policy-set";
import { findAction, type Schema } from "../../model/schema/schema";
import { variablesOf } from "../../model/syntax/expression";
import { conditionsOf } from "../../model/syntax/policy-tree";
import { typeKey } from "./encoding/symbols";
import { answerAmong, type Example, shrink } from "./example";
import { type PolicyInstance, Query, type QueryConditions } from "./query";
import { hasUnknownAction, mayCover, type RuleSet, scopeIn } from "./rule-set";
import { type Solve, Undecided, Z3 } from "./z3";

/** After this many rounds, all the rules that could apply are added to the query at once. */
const LAZY_ROUNDS = 8;
/** An undecided query can cost seconds, so a search through many policies gives up after this many. */
const MOST_UNDECIDED = 3;

export interface SearchGoal extends QueryConditions {
  /** No rule in these sets may apply, except those that `spared` accepts. */
  readonly avoiding?: readonly RuleSet[];
  readonly spared?: (rule: Rule) => boolean;
}

export type SearchResult =
  /** After `findWithAny`, `candidate` is the one that applies to the example. */
  | { readonly outcome: "found"; readonly candidate?: PolicyInstance; smallest(): Example }
  /** `blockers` are the rules from `avoiding` that were needed to rule out every request. */
  | { readonly outcome: "none"; readonly blockers: readonly PolicyInstance[] }
  | { readonly outcome: "undecided"; readonly reason: string };

export interface SearchOptions {
  /** Called with every query and its answer. */
  readonly onQuery?: (assertions: string, isSatisfiable: boolean) => void;
}

export const NO_EXAMPLE: SearchResult = { outcome: "none", blockers: [] };

export class Search {
  private readonly z3 = new Z3();
  private readonly solve: Solve;
  private readonly impossible = new Map<Schema, Set<string>>();
  /** Numbers each policy whose conditions do not read the action, for the keys of `impossible`. */
  private readonly serials = new Map<Policy, number | undefined>();

  /** `placeholders` are the digits that stand for Terraform values. A proof covers whatever those come to. */
  constructor(
    private readonly placeholders: readonly string[],
    { onQuery }: SearchOptions = {},
  ) {
    this.solve = (assertions, terms) => {
      const solution = this.z3.solve(assertions, terms);
      onQuery?.(assertions, solution !== undefined);
      return solution;
    };
  }

  release(): void {
    this.z3.release();
  }

  /** `likely` lists rules from `avoiding` that will probably be needed, which saves rounds. */
  find(goal: SearchGoal, likely: readonly PolicyInstance[] = []): SearchResult {
    const wanted = requiredBy(goal);
    if (!wanted.every(({ policy, schema }) => mayCover(policy, goal.type, schema))) return NO_EXAMPLE;
    if (wanted.some(({ policy }) => this.excludes(policy, wanted))) return NO_EXAMPLE;
    const key = this.keyOf(goal);
    const impossible = this.impossible.get(goal.schema) ?? new Set<string>();
    this.impossible.set(goal.schema, impossible);
    if (key !== undefined && impossible.has(key)) return NO_EXAMPLE;
    try {
      const result = this.refine(goal, [...likely]);
      if (key !== undefined && result.outcome === "none" && result.blockers.length === 0) impossible.add(key);
      return result;
    } catch (error) {
      if (!(error instanceof Undecided)) throw error;
      return { outcome: "undecided", reason: error.message };
    }
  }

  /** Works like `find`, but one of `candidates` must apply too. */
  findWithAny(goal: SearchGoal, candidates: readonly PolicyInstance[]): SearchResult {
    const covering = candidates.filter(({ policy, schema }) => mayCover(policy, goal.type, schema));
    const alone = covering.length > 1 ? this.find(goal) : undefined;
    if (alone?.outcome === "none") return alone;
    let likely: readonly PolicyInstance[] = [];
    return firstOf(covering, (candidate) => {
      const result = this.find({ ...goal, applying: [...goal.applying, candidate] }, likely);
      if (result.outcome === "none" && result.blockers.length > 0)
        likely = result.blockers.length < 4 ? result.blockers : [];
      return result.outcome === "found" ? { ...result, candidate } : result;
    });
  }

  private refine(goal: SearchGoal, blockers: PolicyInstance[], ordinary = false): SearchResult {
    const { type, avoiding = [], notApplying = [], notFailing = [], spared } = goal;
    const own = [...requiredBy(goal), ...notApplying, ...notFailing].map(({ policy }) => policy);
    const named = [...namedEntities(own), ...avoiding.flatMap((set) => set.covering(type).named)];
    const among = (rulesIn: (set: RuleSet) => readonly Rule[]): PolicyInstance[] =>
      avoiding.flatMap((set) =>
        rulesIn(set).flatMap((policy) => (spared?.(policy) ? [] : { policy, schema: set.schema })),
      );
    const isNew = ({ policy }: PolicyInstance): boolean =>
      !blockers.some((blocker) => blocker.policy === policy);

    for (let round = 1; ; round++) {
      const query = new Query({ ...goal, notApplying: [...notApplying, ...blockers] }, this.placeholders);
      const example = query.solve(this.solve, named, ordinary);
      if (!example) return { outcome: "none", blockers };
      const applying = among((set) => set.applying(example));
      const fresh = applying.filter(isNew);
      if (fresh.length === 0) {
        const holds = (each: Example): boolean =>
          replays(goal, query, each) && among((set) => set.applying(each)).length === 0;
        if (applying.length > 0 || !replays(goal, query, example))
          throw new Undecided([...query.gaps][0] ?? "the solver's example did not hold on Cedar");
        const read = (): Policy[] => [...own, ...avoiding.flatMap((set) => set.inScope(example))];
        const smallest = (): Example =>
          (!ordinary && this.ordinaryExample(goal, blockers)) ||
          shrink(example, goal.schema, namedEntities(read()), holds);
        return { outcome: "found", smallest };
      }
      const rest = (): PolicyInstance[] =>
        among((set) => set.covering(type).rules).filter(
          ({ policy }) => !this.excludes(policy, requiredBy(goal)),
        );
      blockers.push(...(round === LAZY_ROUNDS ? rest().filter(isNew) : fresh));
    }
  }

  private ordinaryExample(goal: SearchGoal, blockers: readonly PolicyInstance[]): Example | undefined {
    try {
      const result = this.refine(goal, [...blockers], true);
      return result.outcome === "found" ? result.smallest() : undefined;
    } catch (error) {
      if (error instanceof Undecided) return undefined;
      throw error;
    }
  }

  /** Whether the policy's scope and another's name different entities with `==`, so that both cannot apply. */
  private excludes(policy: Policy, others: readonly PolicyInstance[]): boolean {
    const exactly = (each: Policy, slot: (typeof SLOTS)[number]): string | undefined => {
      const { isExact, anyOf: [text] = [] } = scopeIn(each)[slot];
      return isExact && !this.placeholders.some((digits) => text?.includes(digits)) ? text : undefined;
    };
    return SLOTS.some((slot) => {
      const own = exactly(policy, slot);
      return own !== undefined && others.some((other) => (exactly(other.policy, slot) ?? own) !== own);
    });
  }

  /** Returns one cache key for goals that differ only in the action, if no policy reads it outside its scope. */
  private keyOf({
    type,
    schema,
    applying,
    notApplying = [],
    failing,
    notFailing,
  }: SearchGoal): string | undefined {
    const isPlain = ({ link }: PolicyInstance): boolean => Object.keys(link?.types ?? {}).length === 0;
    const serials = applying.map((each) =>
      isPlain(each) && each.schema === schema ? this.serialOf(each.policy) : undefined,
    );
    const context = findAction(schema, type.action)?.context;
    if (failing || notFailing || notApplying.length > 0 || serials.includes(undefined) || !context)
      return undefined;
    return `${serials} ${type.principal} ${type.resource} ${typeKey(context)}`;
  }

  private serialOf(policy: Policy): number | undefined {
    if (!this.serials.has(policy)) {
      const readsAction =
        hasUnknownAction(policy) || conditionsOf([policy]).some((each) => variablesOf(each).has("action"));
      this.serials.set(policy, readsAction ? undefined : this.serials.size);
    }
    return this.serials.get(policy);
  }
}

const requiredBy = ({ applying, failing }: SearchGoal): readonly PolicyInstance[] =>
  failing ? [...applying, failing] : applying;

/** Returns the first example found. Reports "none" only if every search was proved to have none. */
export function firstOf<Item>(items: Iterable<Item>, find: (item: Item) => SearchResult): SearchResult {
  const blockers = new Map<Policy, PolicyInstance>();
  const undecided: SearchResult[] = [];
  for (const item of items) {
    const result = find(item);
    if (result.outcome === "found") return result;
    if (result.outcome === "none")
      for (const blocker of result.blockers) blockers.set(blocker.policy, blocker);
    else if (undecided.push(result) === MOST_UNDECIDED) break;
  }
  return undecided[0] ?? { outcome: "none", blockers: [...blockers.values()] };
}

function replays(goal: SearchGoal, { links }: Query, example: Example): boolean {
  const { applying, notApplying = [], failing, notFailing = [] } = goal;
  const answer = ({ policy, schema, link }: PolicyInstance): Answer => {
    const filled = link && example.links[links.indexOf(link)];
    return answerAmong(example, [filled ? instantiate(policy, filled) : policy], schema);
  };
  const applies = (instance: PolicyInstance): boolean => Boolean(answer(instance).by?.length);
  const fails = (instance: PolicyInstance): boolean => answer(instance).errors.length > 0;
  return (
    applying.every(applies) &&
    !notApplying.some(applies) &&
    (!failing || fails(failing)) &&
    !notFailing.some(fails)
  );
}
