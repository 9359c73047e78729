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
import { type Conditions, type Instance, Query } from "./query";
import { hasUnknownAction, mayCover, type RuleSet, scopeIn } from "./rule-set";
import { type Solve, Undecided, Z3 } from "./z3";

/** After these, all the rules that could apply join at once. */
const LAZY_ROUNDS = 8;
/** Each may have cost seconds, so a search through many policies gives up after these. */
const MOST_UNDECIDED = 3;

export interface Goal extends Conditions {
  /** No rule of these may apply, unless it is `spared`. */
  readonly avoiding?: readonly RuleSet[];
  readonly spared?: (rule: Rule) => boolean;
}

export type Result =
  /** `candidate` is the one of `findWithAny` that applies. */
  | { readonly outcome: "found"; readonly candidate?: Instance; smallest(): Example }
  /** `rivals` are the rules of `avoiding` that it took to show that. */
  | { readonly outcome: "none"; readonly rivals: readonly Instance[] }
  | { readonly outcome: "undecided"; readonly reason: string };

export interface SearchOptions {
  /** Sees every query and its answer. */
  readonly onQuery?: (assertions: string, isSatisfiable: boolean) => void;
}

export const NONE: Result = { outcome: "none", rivals: [] };

export class Search {
  private readonly z3 = new Z3();
  private readonly solve: Solve;
  private readonly impossible = new Map<Schema, Set<string>>();
  /** A number for each policy whose conditions never ask what the action is. */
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

  /** `likely` are rules of `avoiding` that may well be needed. */
  find(goal: Goal, likely: readonly Instance[] = []): Result {
    const wanted = wantedOf(goal);
    if (!wanted.every(({ policy, schema }) => mayCover(policy, goal.type, schema))) return NONE;
    if (wanted.some(({ policy }) => this.excludes(policy, wanted))) return NONE;
    const key = this.keyOf(goal);
    const impossible = this.impossible.get(goal.schema) ?? new Set<string>();
    this.impossible.set(goal.schema, impossible);
    if (key !== undefined && impossible.has(key)) return NONE;
    try {
      const result = this.refine(goal, [...likely]);
      if (key !== undefined && result.outcome === "none" && result.rivals.length === 0) impossible.add(key);
      return result;
    } catch (error) {
      if (!(error instanceof Undecided)) throw error;
      return { outcome: "undecided", reason: error.message };
    }
  }

  /** As `find`, where one of `candidates` has to apply too. */
  findWithAny(goal: Goal, candidates: readonly Instance[]): Result {
    const covering = candidates.filter(({ policy, schema }) => mayCover(policy, goal.type, schema));
    const alone = covering.length > 1 ? this.find(goal) : undefined;
    if (alone?.outcome === "none") return alone;
    let likely: readonly Instance[] = [];
    return firstOf(covering, (candidate) => {
      const result = this.find({ ...goal, applying: [...goal.applying, candidate] }, likely);
      if (result.outcome === "none" && result.rivals.length > 0)
        likely = result.rivals.length < 4 ? result.rivals : [];
      return result.outcome === "found" ? { ...result, candidate } : result;
    });
  }

  private refine(goal: Goal, rivals: Instance[], ordinary = false): Result {
    const { type, avoiding = [], notApplying = [], notFailing = [], spared } = goal;
    const own = [...wantedOf(goal), ...notApplying, ...notFailing].map(({ policy }) => policy);
    const named = [...namedEntities(own), ...avoiding.flatMap((set) => set.covering(type).named)];
    const among = (rulesIn: (set: RuleSet) => readonly Rule[]): Instance[] =>
      avoiding.flatMap((set) =>
        rulesIn(set).flatMap((policy) => (spared?.(policy) ? [] : { policy, schema: set.schema })),
      );
    const isNew = ({ policy }: Instance): boolean => !rivals.some((rival) => rival.policy === policy);

    for (let round = 1; ; round++) {
      const query = new Query({ ...goal, notApplying: [...notApplying, ...rivals] }, this.placeholders);
      const example = query.solve(this.solve, named, ordinary);
      if (!example) return { outcome: "none", rivals };
      const applying = among((set) => set.applying(example));
      const fresh = applying.filter(isNew);
      if (fresh.length === 0) {
        const holds = (each: Example): boolean =>
          replays(goal, query, each) && among((set) => set.applying(each)).length === 0;
        if (applying.length > 0 || !replays(goal, query, example))
          throw new Undecided([...query.gaps][0] ?? "the solver's example did not hold on Cedar");
        const read = (): Policy[] => [...own, ...avoiding.flatMap((set) => set.inScope(example))];
        const smallest = (): Example =>
          (!ordinary && this.ordinaryExample(goal, rivals)) ||
          shrink(example, goal.schema, namedEntities(read()), holds);
        return { outcome: "found", smallest };
      }
      const rest = (): Instance[] =>
        among((set) => set.covering(type).rules).filter(
          ({ policy }) => !this.excludes(policy, wantedOf(goal)),
        );
      rivals.push(...(round === LAZY_ROUNDS ? rest().filter(isNew) : fresh));
    }
  }

  private ordinaryExample(goal: Goal, rivals: readonly Instance[]): Example | undefined {
    try {
      const result = this.refine(goal, [...rivals], true);
      return result.outcome === "found" ? result.smallest() : undefined;
    } catch (error) {
      if (error instanceof Undecided) return undefined;
      throw error;
    }
  }

  /** Whether its scope and that of one of the others name different entities with `==`. */
  private excludes(policy: Policy, others: readonly Instance[]): boolean {
    const exactly = (each: Policy, slot: (typeof SLOTS)[number]): string | undefined => {
      const { isExact, anyOf: [text] = [] } = scopeIn(each)[slot];
      return isExact && !this.placeholders.some((digits) => text?.includes(digits)) ? text : undefined;
    };
    return SLOTS.some((slot) => {
      const own = exactly(policy, slot);
      return own !== undefined && others.some((other) => (exactly(other.policy, slot) ?? own) !== own);
    });
  }

  /** The same for goals that differ only in an action which none of their policies looks at, beyond its scope. */
  private keyOf({ type, schema, applying, notApplying = [], failing, notFailing }: Goal): string | undefined {
    const isPlain = ({ link }: Instance): boolean => Object.keys(link?.types ?? {}).length === 0;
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

const wantedOf = ({ applying, failing }: Goal): readonly Instance[] =>
  failing ? [...applying, failing] : applying;

/** Returns the first example found. Reports "none" only if every search was proved to have none. */
export function firstOf<Item>(items: Iterable<Item>, find: (item: Item) => Result): Result {
  const rivals = new Map<Policy, Instance>();
  const undecided: Result[] = [];
  for (const item of items) {
    const result = find(item);
    if (result.outcome === "found") return result;
    if (result.outcome === "none") for (const rival of result.rivals) rivals.set(rival.policy, rival);
    else if (undecided.push(result) === MOST_UNDECIDED) break;
  }
  return undecided[0] ?? { outcome: "none", rivals: [...rivals.values()] };
}

function replays(goal: Goal, { links }: Query, example: Example): boolean {
  const { applying, notApplying = [], failing, notFailing = [] } = goal;
  const answer = ({ policy, schema, link }: Instance): Answer => {
    const filled = link && example.links[links.indexOf(link)];
    return answerAmong(example, [filled ? instantiate(policy, filled) : policy], schema);
  };
  const applies = (instance: Instance): boolean => Boolean(answer(instance).by?.length);
  const fails = (instance: Instance): boolean => answer(instance).errors.length > 0;
  return (
    applying.every(applies) &&
    !notApplying.some(applies) &&
    (!failing || fails(failing)) &&
    !notFailing.some(fails)
  );
}
