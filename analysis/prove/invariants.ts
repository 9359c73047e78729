/** Proves invariants. A `forbid` claims that no matching request is allowed, and a `permit` that all of them are. */

import { distinct } from "../../model/collections";
import { canonical } from "../../model/entities/entity";
import type { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { checkStatements } from "../../model/policies/check-policies";
import { fillStatements } from "../../model/policies/fill-values";
import { loadStatements } from "../../model/policies/load-policies";
import type { Policy } from "../../model/policies/policy-set";
import { withSampleArguments } from "../../model/policies/unknowns";
import { isAbsentSchema } from "../../model/schema/schema";
import type { Example } from "./example";
import { exampleAsJson } from "./example";
import { FailureFinder, type PolicyFailure } from "./failures";
import { NEEDS_SCHEMA, type ProofOptions, ProvedModel, withSearch } from "./proved-model";
import { firstOf, type Search, type SearchResult } from "./search";

export const DEFAULT_INVARIANTS = "test/invariants";

/** Each example takes a search, and this many already show that something sweeping is wrong. */
export const MOST_EXAMPLES = 25;

export interface InvariantProof {
  readonly invariant: Policy;
  readonly verdict: "proved" | "refuted" | "undecided";
  /** One example for each policy that breaks the invariant, up to `MOST_EXAMPLES`. */
  readonly examples: readonly Example[];
  /** The policies that can fail on a request which a proved `permit` invariant says is allowed. */
  readonly failures: readonly PolicyFailure[];
  /** Why the invariant is undecided. */
  readonly reason?: string;
  /** True if the invariant holds only because no request can match it. */
  readonly isVacuous?: true;
}

/** Invariants are validated even with validation off, since a misspelt one would match nothing and be proved. */
export function loadInvariants(paths: readonly string[], model: Model, findings: Findings): Policy[] {
  const { schema, values = {}, unknowns = {} } = model;
  const statements = paths.flatMap((path) => loadStatements(path, "invariant", findings));
  for (const { name, place } of statements.filter(({ slots }) => slots.length > 0))
    findings.error(
      place,
      `${name}: an invariant cannot have a slot`,
      "leave the scope open: it covers every link already",
    );
  const invariants = fillStatements(
    statements.filter(({ slots }) => slots.length === 0),
    values,
  );
  const checkable = invariants.map((each) => withSampleArguments(each, Object.keys(unknowns)));
  if (!isAbsentSchema(schema)) checkStatements(checkable, schema, findings);
  return invariants;
}

export function proveInvariants(
  model: Model,
  invariants: readonly Policy[],
  options: ProofOptions = {},
): InvariantProof[] {
  const blank = { examples: [], failures: [] };
  if (isAbsentSchema(model.schema))
    return invariants.map((invariant) => ({
      ...blank,
      invariant,
      verdict: "undecided",
      reason: NEEDS_SCHEMA,
    }));
  const proved = new ProvedModel(model, options);
  const { schema } = model;
  return withSearch([proved], options, (search) => {
    const finder = new FailureFinder(proved, search);
    return invariants.map((invariant, index): InvariantProof => {
      const applying = [proved.instanceOf(invariant)];
      const { examples, reason } = findViolations(invariant, proved, search);
      options.onProgress?.(index + 1, invariants.length);
      if (examples.length > 0) return { ...blank, invariant, verdict: "refuted", examples };
      if (reason) return { ...blank, invariant, verdict: "undecided", reason };
      const match = firstOf(proved.types, (type) => search.find({ type, schema, applying }));
      const failures = (invariant.json.effect === "permit" ? finder.candidates : []).flatMap(
        (failing) =>
          finder.failureOf(failing, (type) => search.find({ type, schema, applying, failing })) ?? [],
      );
      return {
        ...blank,
        invariant,
        verdict: "proved",
        isVacuous: match.outcome === "none" || undefined,
        failures,
      };
    });
  });
}

function findViolations(
  invariant: Policy,
  proved: ProvedModel,
  search: Search,
): { examples: Example[]; reason?: string } {
  const { sets, instances, types, model } = proved;
  const isForbid = invariant.json.effect === "forbid";
  const goal = { schema: model.schema, applying: [proved.instanceOf(invariant)] };
  const results: SearchResult[] = [];
  // A run-time link can break a claim but cannot uphold one, since an application may never make it.
  if (!isForbid)
    results.push(firstOf(types, (type) => search.find({ ...goal, type, avoiding: [sets.permit] })));
  let candidates = instances[isForbid ? "permit" : "forbid"];
  for (const type of types) {
    while (results.length < MOST_EXAMPLES) {
      const result = search.findWithAny(
        { ...goal, type, avoiding: isForbid ? [sets.forbid] : [] },
        candidates,
      );
      if (result.outcome === "undecided" && !results.some(({ outcome }) => outcome === "undecided"))
        results.push(result);
      if (result.outcome !== "found") break;
      results.push(result);
      candidates = candidates.filter((each) => each !== result.candidate);
    }
  }
  const examples = results.flatMap((result) => (result.outcome === "found" ? result.smallest() : []));
  return {
    examples: distinct(examples, (example) => canonical(exampleAsJson(example))),
    reason: results.flatMap((result) => (result.outcome === "undecided" ? result.reason : []))[0],
  };
}
