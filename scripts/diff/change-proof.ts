/** What a proof says of a change, as a reviewer reads it in any format. */

import { ASSUMPTIONS, exampleAsJson, factsOf } from "../../analysis/prove/example";
import type { ChangedRequest, ChangeProof } from "../../analysis/prove/prove-change";
import { describeDecision } from "../../analysis/tables/run-tables";
import type { Answer } from "../../model/decide/decider";
import { printable } from "../../model/text";
import { describeQuestion, labelsFor } from "../output/labels";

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

export function describeProof({ verdict, gains, losses, reasons }: ChangeProof): DescribedProof {
  const decision = (answer?: Answer): string =>
    answer ? describeDecision(answer.decision, answer.by) : "not in the schema";
  const describe = (
    change: string,
    { example, before, after }: ChangedRequest,
  ): DescribedProof["examples"][number] => ({
    change,
    request: printable(
      `${describeQuestion(example, labelsFor([example]))}: was ${decision(before)}, now ${decision(after)}`,
    ),
    facts: factsOf(example).map(printable),
  });
  return {
    verdict: `Over all possible data, access is ${VERDICTS[verdict]}.`,
    reasons: reasons.map(printable),
    examples: [
      ...gains.map((each) => describe("Gains", each)),
      ...losses.map((each) => describe("Loses", each)),
    ],
    assumptions: ASSUMPTIONS,
  };
}

export function proofAsJson({ verdict, gains, losses, reasons }: ChangeProof): object {
  const examples = (list: readonly ChangedRequest[]): object[] =>
    list.map(({ example }) => exampleAsJson(example));
  return { verdict, gains: examples(gains), losses: examples(losses), reasons, assumptions: ASSUMPTIONS };
}
