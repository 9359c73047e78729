/** What a proof says of a change, as a reviewer reads it in any format. */

import { ASSUMPTIONS, type Example, exampleAsJson, factsOf, labelled } from "../../analysis/prove/example";
import { describeFailure, failureAsJson } from "../../analysis/prove/failures";
import type { ChangedRequest, ChangeProof } from "../../analysis/prove/prove-change";
import { proveChange } from "../../analysis/prove/prove-change";
import { describeDecision } from "../../analysis/tables/run-tables";
import type { Answer } from "../../model/decide/decider";
import { printable } from "../../model/text";
import { type CommandModel, provable } from "../cli/inputs";
import { describeQuestion, labelsFor } from "../output/labels";
import { showProgress } from "../output/terminal";
import type { BaseModel } from "./base-model";

export function proveAgainst(base: BaseModel, model: CommandModel): ChangeProof {
  return proveChange(provable(base), provable(model), {
    doubt: base.doubt,
    onProgress: showProgress("Proving"),
  });
}

/** It holds users' text, but no control character. */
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

export function describeProof(proof: ChangeProof): DescribedProof {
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
  const describe = (change: string, { example, before, after, fitsBase }: ChangedRequest) =>
    item(change, example, `was ${decision(before)}, now ${decision(after)}`, fitsBase && [FITS_BASE]);
  const caveat = failures.length > 0 ? ", but only where no policy fails" : "";
  const described = {
    verdict: `Over all possible data, access is ${VERDICTS[verdict]}${caveat}.`,
    reasons: reasons.map(printable),
    examples: [
      ...gains.map((each) => describe("Gains", each)),
      ...losses.map((each) => describe("Loses", each)),
      ...failures.map((each) => item(FAILURE_HEADINGS[each.side], each.example, describeFailure(each))),
    ],
    assumptions: ASSUMPTIONS,
  };
  return labelled(described, proof);
}

export function proofAsJson(proof: ChangeProof): object {
  const { verdict, gains, losses, reasons, failures } = proof;
  const examples = (list: readonly ChangedRequest[]): object[] =>
    list.map(({ example, fitsBase }) => ({ ...exampleAsJson(example), fitsBase }));
  const canFail = failures.map((each) => ({ ...failureAsJson(each), side: each.side }));
  return labelled(
    { verdict, gains: examples(gains), losses: examples(losses), reasons, canFail, assumptions: ASSUMPTIONS },
    proof,
  );
}
