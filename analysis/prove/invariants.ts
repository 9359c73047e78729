/** A `forbid` claims that no request it matches is ever allowed, and a `permit` that each always is. */

import type { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { checkStatements } from "../../model/policies/check-policies";
import { fillStatements, type Values } from "../../model/policies/fill-values";
import { loadStatements } from "../../model/policies/load-policies";
import type { Policy } from "../../model/policies/policy-set";
import { isAbsentSchema, type Schema } from "../../model/schema/schema";
import type { Example } from "./example";
import { NEEDS_SCHEMA, type ProofOptions, ProvedModel, proving } from "./proved-model";
import { firstOf, type Result, type Search } from "./search";

export const DEFAULT_INVARIANTS = "test/invariants";

export interface InvariantProof {
  readonly invariant: Policy;
  readonly verdict: "proved" | "refuted" | "undecided";
  readonly example?: Example;
  /** Why it is undecided. */
  readonly reason?: string;
  /** It holds only because no request can match it. */
  readonly isVacuous?: true;
}

/** They are validated whatever the store's mode is: a misspelt one would match nothing, and so be proved. */
export function loadInvariants(
  paths: readonly string[],
  schema: Schema,
  values: Values,
  findings: Findings,
): Policy[] {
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
  if (!isAbsentSchema(schema)) checkStatements(invariants, schema, findings);
  return invariants;
}

export function proveInvariants(
  model: Model,
  invariants: readonly Policy[],
  options: ProofOptions = {},
): InvariantProof[] {
  if (isAbsentSchema(model.schema))
    return invariants.map((invariant) => ({ invariant, verdict: "undecided", reason: NEEDS_SCHEMA }));
  const proved = new ProvedModel(model, options);
  return proving([proved], options, (search) =>
    invariants.map((invariant, index): InvariantProof => {
      const result = findViolation(invariant, proved, search, (done) =>
        options.onProgress?.(index * proved.types.length + done, invariants.length * proved.types.length),
      );
      if (result.outcome === "found") return { invariant, verdict: "refuted", example: result.smallest() };
      if (result.outcome === "undecided") return { invariant, verdict: "undecided", reason: result.reason };
      const applying = [proved.instanceOf(invariant)];
      const match = firstOf(proved.types, (type) => search.find({ type, schema: model.schema, applying }));
      return { invariant, verdict: "proved", isVacuous: match.outcome === "none" || undefined };
    }),
  );
}

function findViolation(
  invariant: Policy,
  proved: ProvedModel,
  search: Search,
  onProgress: (done: number) => void,
): Result {
  const { sets, instances, types, model } = proved;
  return firstOf(types.entries(), ([index, type]) => {
    onProgress(index + 1);
    const goal = { type, schema: model.schema, applying: [proved.instanceOf(invariant)] };
    // Links that applications may never make can break a claim, and never keep one.
    if (invariant.json.effect === "forbid")
      return search.findWithAny({ ...goal, avoiding: [sets.forbid] }, instances.permit);
    const ways = [
      () => search.find({ ...goal, avoiding: [sets.permit] }),
      () => search.findWithAny(goal, instances.forbid),
    ];
    return firstOf(ways, (find) => find());
  });
}
