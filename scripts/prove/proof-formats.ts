/** What `avp prove` prints. */

import { explain } from "../../analysis/explain/explain-decision";
import {
  ASSUMPTIONS,
  answerOf,
  type Example,
  exampleAsJson,
  factsOf,
  withLinksOf,
  withValueLabels,
} from "../../analysis/prove/example";
import { describeFailure, failureAsJson } from "../../analysis/prove/failures";
import type { PolicyFinding } from "../../analysis/prove/idle-policies";
import type { InvariantProof } from "../../analysis/prove/invariants";
import { MOST_EXAMPLES } from "../../analysis/prove/invariants";
import { EntityGraph } from "../../model/entities/graph";
import { describePlace, type Place } from "../../model/files/source";
import type { Model } from "../../model/model";
import { count, printable } from "../../model/text";
import { describeExplanation } from "../explain/explanation";
import { describeQuestion, labelsFor, placeAsJson } from "../output/labels";
import { asAnnotation, code, codeBlock, fitted, shortened } from "../output/markup";

interface Proofs {
  readonly invariants: readonly InvariantProof[];
  readonly policies: readonly PolicyFinding[];
}

interface ProofScope {
  readonly declaredLinks?: boolean;
}

export function proofsAsJson({ invariants, policies }: Proofs, model: Model, extent: ProofScope): object {
  const json = {
    invariants: invariants.map(
      ({ invariant: { name, place }, verdict, examples, reason, isVacuous, failures }) => ({
        name,
        verdict,
        example: examples[0] && exampleAsJson(examples[0]),
        examples: examples.map((each) => ({ ...exampleAsJson(each), by: answerOf(each, model).by })),
        reason,
        vacuous: isVacuous,
        canFail: failures.map(failureAsJson),
        ...placeAsJson(place),
      }),
    ),
    policies: policies.map(({ policy: { name, place }, finding, by, reason, example }) => ({
      policy: name,
      finding,
      by,
      reason,
      example: example && exampleAsJson(example),
      ...placeAsJson(place),
    })),
    assumptions: assumptionsOf(model, extent),
  };
  return withValueLabels(json, model);
}

export function proofsAsText(proofs: Proofs, model: Model, extent: ProofScope): string {
  const { invariants, policies } = proofs;
  return [
    invariants.flatMap((proof) => describeProof(proof, model)),
    policies.length > 0 ? [`${LISTED}:`, ...withValueLabels(policies.flatMap(describeFinding), model)] : [],
    [assumptionsOf(model, extent)],
    [totalsOf(proofs)],
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map(printable).join("\n").trimEnd())
    .join("\n\n");
}

export function proofsAsMarkdown(proofs: Proofs, model: Model, extent: ProofScope): string {
  const { invariants, policies } = proofs;
  const list = (heading: string, items: readonly string[][], most: number): string[] =>
    items.length > 0
      ? [`### ${heading}`, shortened(items, most, (shown) => shown.map(codeBlock).join("\n\n"))]
      : [];
  const [clean, others] = [invariants.filter(isClean), invariants.filter((each) => !isClean(each))];
  const names = (shown: readonly InvariantProof[]): string =>
    shown.map(({ invariant }) => `- ${code(invariant.name)}`).join("\n");
  const described = others.map((proof) => describeProof(proof, model));
  return fitted((most) =>
    [
      `## Invariants: ${totalsOf(proofs)}`,
      ...list("Invariants to look at", described, most),
      ...(clean.length > 0 ? ["### Proved", shortened(clean, most, names)] : []),
      ...list(LISTED, withValueLabels(policies.map(describeFinding), model), most),
      `> ${assumptionsOf(model, extent)}`,
    ].join("\n\n"),
  );
}

export function proofsAsAnnotations(proofs: Proofs, model: Model): string {
  const annotation = (
    severity: "error" | "warning",
    place: Place,
    [message = "", ...details]: readonly string[],
  ): string =>
    asAnnotation(
      { severity, ...place.source.position(place.offset), file: place.source.path, message: message.trim() },
      "prove",
      details,
    );
  return [
    ...proofs.invariants
      .filter((proof) => !isClean(proof))
      .map((proof) =>
        annotation(
          proof.verdict === "proved" ? "warning" : "error",
          proof.invariant.place,
          describeProof(proof, model),
        ),
      ),
    ...proofs.policies.map((each) =>
      annotation("warning", each.policy.place, withValueLabels(describeFinding(each), model)),
    ),
    totalsOf(proofs),
  ].join("\n");
}

const LISTED = "Policies to look at";

/** Whether an invariant is proved, can match some request, and rests on no policy that can fail. */
export const isClean = ({ verdict, isVacuous, failures }: InvariantProof): boolean =>
  verdict === "proved" && !isVacuous && failures.length === 0;

function totalsOf({ invariants, policies }: Proofs): string {
  const amount = (verdict: string): string =>
    `${invariants.filter((each) => each.verdict === verdict).length} ${verdict}`;
  const listed = policies.length > 0 ? `, ${count(policies.length, "policy", "policies")} to look at` : "";
  return ["proved", "refuted", "undecided"].map(amount).join(", ") + listed;
}

function assumptionsOf({ templates }: Model, { declaredLinks }: ProofScope): string {
  if (templates.length === 0) return ASSUMPTIONS;
  return `${ASSUMPTIONS} It ${declaredLinks ? "leaves out" : "covers"} the links that applications could make at run time.`;
}

const indented = (lines: readonly string[]): string[] => lines.map((line) => line && `    ${line}`);

export function describeProof(proof: InvariantProof, model: Model): string[] {
  const { invariant, verdict, examples, reason, isVacuous, failures } = proof;
  const { name, place } = invariant;
  if (verdict === "proved") {
    const caveat = isVacuous
      ? ", but only because no request can match it"
      : failures.length > 0
        ? ", but only where no policy fails:"
        : "";
    const lines = failures.flatMap((each) => [
      describeFailure(each),
      ...requestOf(each.example).map((line) => `  ${line}`),
    ]);
    return withValueLabels([`proved     ${name}${caveat}`, ...indented(lines)], model);
  }
  const heading = `${verdict.toUpperCase().padEnd(11)}${name} (${describePlace(place)})`;
  if (examples.length === 0) return [`${heading}: ${reason}`];
  const lines = examples.flatMap((example) => {
    const explanation = explain(withLinksOf(example, model), example, new EntityGraph(example.entities));
    const [answer = "", ...details] = describeExplanation(example, explanation).split("\n");
    return [answer, ...whereOf(example), ...details, ""];
  });
  const more =
    examples.length >= MOST_EXAMPLES
      ? [`Other policies may break it too: the search stops at ${MOST_EXAMPLES}.`, ""]
      : [];
  return withValueLabels([heading, ...indented([...lines, ...more])], model);
}

const requestOf = (example: Example | undefined): string[] =>
  example ? [describeQuestion(example, labelsFor([example])), ...whereOf(example)] : [];

const whereOf = (example: Example): string[] => factsOf(example).map((fact) => `  where ${fact}`);

function describeFinding({ policy, finding, by, reason, example }: PolicyFinding): string[] {
  const others = by.length > 10 ? `${by.slice(0, 10).join(", ")} and ${by.length - 10} more` : by.join(", ");
  const sentences = {
    "never-matches": "decides nothing: no request can match it",
    redundant: `decides nothing: all that it decides is covered by ${others}`,
    overridden: `decides nothing: all that it permits is forbidden or covered by ${others}`,
    "nothing-to-forbid": "decides nothing: no permit allows what it forbids",
    "can-fail": `can fail to evaluate. Cedar then skips it, and the client and the authorizer deny: ${reason}`,
    undecided: `could not be checked: ${reason}`,
  };
  return [
    `  ${policy.json.effect} ${policy.name} (${describePlace(policy.place)}) ${sentences[finding]}`,
    ...indented(requestOf(example)),
  ];
}
