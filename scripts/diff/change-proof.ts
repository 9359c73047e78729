/** Proves how access changes between two versions, and words the result for every format. */

import {
  ASSUMPTIONS,
  type Example,
  exampleAsJson,
  factsOf,
  withValueLabels,
} from "../../analysis/prove/example";
import { describeFailure, failureAsJson } from "../../analysis/prove/failures";
import type { ChangedRequest, ChangeProof } from "../../analysis/prove/prove-change";
import { proveChange } from "../../analysis/prove/prove-change";
import { withApiChanges } from "../../analysis/prove/prove-routes";
import { describeDecision } from "../../analysis/tables/run-tables";
import type { Answer } from "../../model/decide/decider";
import { printable } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { type CommandModel, provable } from "../cli/inputs";
import { describeQuestion, labelsFor } from "../output/labels";
import { showProgress } from "../output/terminal";
import type { ApiReview } from "./api-review";
import type { BaseModel } from "./base-model";

export function proveAgainst(base: BaseModel, model: CommandModel, api: ApiReview): ChangeProof {
  const models = [provable(base), provable(model)] as const;
  const proof = proveChange(...models, { doubt: base.doubt, onProgress: showProgress("Proving") });
  return withApiChanges(proof, ...models, api.callers);
}

/**
 * A proof in words. The texts have no control characters, but may hold user text that Markdown and HTML must escape.
 */
export interface DescribedProof {
  readonly verdict: string;
  readonly reasons: readonly string[];
  readonly examples: readonly {
    readonly change: string;
    readonly request: string;
    readonly facts: readonly string[];
  }[];
  readonly assumptions: string;
}

const VERDICTS = {
  same: "the same: no request is decided otherwise",
  wider: "wider: some requests gain access, and none loses it",
  narrower: "narrower: some requests lose access, and none gains it",
  mixed: "mixed: some requests gain access, and some lose it",
  undecided: "undecided: it may be wider or narrower",
};

const FITS_BASE = "the data is as the base's schema has it";
const FAILURE_HEADINGS = { head: "Loses by a new error", base: "Gains, since an error is gone" };

export function describeProof(proof: ChangeProof, api: ApiReview): DescribedProof {
  const { verdict, gains, losses, reasons, failures } = proof;
  const decision = (answer?: Answer): string => {
    const errors = answer?.errors.length ? `, with an error in ${answer.errors.join("; ")}` : "";
    return answer ? describeDecision(answer.decision, answer.by) + errors : "not in the schema";
  };
  const item = (
    change: string,
    example: Example | undefined,
    outcome: string,
    more: readonly string[] = [],
  ) => ({
    change,
    request: printable(example ? `${describeQuestion(example, labelsFor([example]))}: ${outcome}` : outcome),
    facts: [...(example ? factsOf(example) : []), ...more].map(printable),
  });
  const describe = (change: string, { example, before, after, fitsBase, route }: ChangedRequest) => {
    const more = fitsBase && [FITS_BASE];
    if (!route) return item(change, example, `was ${decision(before)}, now ${decision(after)}`, more);
    const asked = (action?: EntityUid, answer?: Answer): string =>
      action ? `${decision(answer)} as ${action.id}` : "no route";
    return item(
      change,
      example,
      `on ${route.key}, was ${asked(route.before, before)}, now ${asked(route.after, after)}`,
      more,
    );
  };
  const caveat = failures.length > 0 ? ", but only where no policy fails" : "";
  const sentence =
    verdict === "same" && api.changes.length > 0
      ? "the API's changed routes let in those that they did"
      : verdict === "undecided" && gains.length > 0
        ? "access is wider for some requests, and undecided for others"
        : `access is ${VERDICTS[verdict]}`;
  const described = {
    verdict: `Over all possible data, ${sentence}${caveat}.`,
    reasons: reasons.map(printable),
    examples: [
      ...gains.map((each) => describe("Gains", each)),
      ...losses.map((each) => describe("Loses", each)),
      ...failures.map((each) => item(FAILURE_HEADINGS[each.side], each.example, describeFailure(each))),
    ],
    assumptions: ASSUMPTIONS,
  };
  return withValueLabels(described, proof);
}

export function proofAsJson(proof: ChangeProof): object {
  const { verdict, gains, losses, reasons, failures } = proof;
  const examples = (list: readonly ChangedRequest[]): object[] =>
    list.map(({ example, fitsBase, route }) => ({ ...exampleAsJson(example), fitsBase, route: route?.key }));
  const canFail = failures.map((each) => ({ ...failureAsJson(each), side: each.side }));
  return withValueLabels(
    { verdict, gains: examples(gains), losses: examples(losses), reasons, canFail, assumptions: ASSUMPTIONS },
    proof,
  );
}
