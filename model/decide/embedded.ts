import { type AuthorizationAnswer, CedarCrash, PreparedPolicies } from "../cedar";
import type { EntityGraph } from "../entities/graph";
import type { Model } from "../model";
import { type Policy, toPolicySet } from "../policies/policy-set";
import type { Schema } from "../schema/schema";
import { compareText } from "../text";
import { type Answer, type Decider, type Question, rulesOf } from "./decider";
import { EntitySlicer } from "./entity-slice";
import { lineageFinder, lineagesOf, type RequestLineage, type Scope, ScopeIndex, scopeOf } from "./scope";

/** Decides with Cedar in this process, as a store that holds the model would. */
export class EmbeddedDecider implements Decider {
  readonly concurrency = 1;
  private readonly slices: PolicySlices;
  private readonly schema: Schema;

  constructor(model: Model) {
    this.slices = new PolicySlices(rulesOf(model));
    this.schema = model.schema;
  }

  decide(question: Question, graph: EntityGraph): Answer {
    const { principal, action, resource, context } = question;
    const find = lineageFinder(graph, this.schema);
    try {
      const answers = this.slices.covering(lineagesOf(question, find)).map(({ policies, entities }) =>
        policies.authorize({
          principal,
          action,
          resource,
          context,
          entities: entities.slice(question, find),
        }),
      );
      return combine(answers);
    } catch (error) {
      if (!(error instanceof CedarCrash)) throw error;
      return { decision: "DENY", by: [], errors: [error.message] };
    }
  }

  /** Frees the parsed policies. */
  release(): void {
    this.slices.release();
  }
}

/** Combines the answers of several policy sets by Cedar's rule: any forbid wins, and otherwise any permit. */
function combine(answers: readonly AuthorizationAnswer[]): Answer {
  const reasons = { allow: [] as string[], deny: [] as string[] };
  const errors: string[] = [];
  for (const answer of answers) {
    if (answer.type === "failure") {
      return { decision: "DENY", by: [], errors: answer.errors.map(({ message }) => message) };
    }
    const { decision, diagnostics } = answer.response;
    reasons[decision] = reasons[decision].concat(diagnostics.reason);
    for (const { policyId, error } of diagnostics.errors) errors.push(`${policyId}: ${error.message}`);
  }
  const isAllowed = reasons.deny.length === 0 && reasons.allow.length > 0;
  return {
    decision: isAllowed ? "ALLOW" : "DENY",
    by: (isAllowed ? reasons.allow : reasons.deny).sort(compareText),
    errors: errors.sort(compareText),
  };
}

// Picks the parsed policy sets that answer a request.
//
// Parsing a policy costs more than a whole call, so no set is made for one request. Policies with the same
// scope form a group, which is parsed once, and a request takes a call for each group whose scope it is in.
// Groups that keep meeting are merged, once the calls spent on them would have paid for it.

/** These costs are rough. One unit is the time that Cedar takes to pass over a policy whose scope does not match. */
const CALL_COST = 20;
const PARSE_COST = 40;
/** Cedar keeps about 30 bytes for each character that it has parsed, so merging stops at this many. */
const MOST_MERGED_CHARACTERS = 2_000_000;
const MOST_MEETINGS_COUNTED = 100_000;

interface Slice {
  readonly policies: PreparedPolicies;
  readonly entities: EntitySlicer;
}

interface Group {
  readonly id: number;
  readonly scope: Scope;
  readonly policies: Policy[];
}

class PolicySlices {
  private readonly index: ScopeIndex<Group>;
  /** The keys of both maps are the ids of the groups, joined. */
  private readonly slices = new Map<string, Slice>();
  private readonly meetings = new Map<string, number>();
  private mergedCharacters = 0;

  constructor(private readonly policies: readonly Policy[]) {
    const groups = new Map<string, Group>();
    for (const policy of policies) {
      const scope = scopeOf(policy.json);
      const key = JSON.stringify(scope);
      if (!groups.get(key)?.policies.push(policy))
        groups.set(key, { id: groups.size, scope, policies: [policy] });
    }
    this.index = new ScopeIndex(groups.values());
  }

  /** Returns sets that share no policy, and that together hold every policy whose scope matches. */
  covering(lineages: RequestLineage): Slice[] {
    const groups = this.index.matching(lineages);
    if (groups.length <= 1) return groups.map((group) => this.alone(group));
    const whole = this.merged(groups);
    if (whole) return [whole];
    const parts = bySide(groups).flatMap(
      (side): (Slice | Group)[] | Slice => (side.length < groups.length && this.merged(side)) || side,
    );
    if ((parts.length - 1) * CALL_COST >= this.policies.length) return [this.slice("all", this.policies)];
    return parts.map((part) => ("scope" in part ? this.alone(part) : part));
  }

  release(): void {
    for (const { policies } of this.slices.values()) policies.release();
  }

  private alone({ id, policies }: Group): Slice {
    return this.slice(String(id), policies);
  }

  private merged(groups: readonly Group[]): Slice | undefined {
    if (groups.length < 2) return undefined;
    const key = groups.map(({ id }) => id).join();
    const ready = this.slices.get(key);
    if (ready || this.mergedCharacters > MOST_MERGED_CHARACTERS) return ready;

    if (this.meetings.size >= MOST_MEETINGS_COUNTED) this.meetings.clear();
    const meetings = (this.meetings.get(key) ?? 0) + 1;
    this.meetings.set(key, meetings);
    const size = groups.reduce((sum, { policies }) => sum + policies.length, 0);
    if (meetings * (groups.length - 1) * CALL_COST <= size * PARSE_COST * 2) return undefined;
    const policies = groups.flatMap((group) => group.policies);
    this.mergedCharacters += policies.reduce((sum, { text }) => sum + text.length, 0);
    return this.slice(key, policies);
  }

  private slice(key: string, policies: readonly Policy[]): Slice {
    const slice = this.slices.get(key) ?? {
      policies: new PreparedPolicies(toPolicySet({ policies, templates: [], links: [] })),
      entities: new EntitySlicer(policies),
    };
    this.slices.set(key, slice);
    return slice;
  }
}

/**
 * Sorts groups by whether their scope names a principal, a resource, both or neither. Groups that name only the
 * principal match together on every resource, so they are worth merging, and likewise for the resource.
 */
function bySide(groups: readonly Group[]): Group[][] {
  const sideOf = ({ scope }: Group): number =>
    (scope.principal.anyOf ? 1 : 0) + (scope.resource.anyOf ? 2 : 0);
  return [0, 1, 2, 3].map((side) => groups.filter((group) => sideOf(group) === side));
}
