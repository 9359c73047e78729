/** What `avp prove` prints. */
import { explain } from "../../analysis/explain/explain-decision";
import { ASSUMPTIONS, type Example, exampleAsJson, factsOf, withLinksOf } from "../../analysis/prove/example";
import type { PolicyFinding } from "../../analysis/prove/idle-policies";
import type { InvariantProof } from "../../analysis/prove/invariants";
import { EntityGraph } from "../../model/entities/graph";
import { describePlace } from "../../model/files/source";
import type { Model } from "../../model/model";
import { count, printable } from "../../model/text";
import { describeExplanation } from "../explain/explanation";
import { describeQuestion, labelsFor, placeAsJson } from "../output/labels";

interface Proofs {
  readonly invariants: readonly InvariantProof[];
  readonly policies: readonly PolicyFinding[];
}

interface Extent {
  readonly declaredLinks?: boolean;
}

export function proofsAsJson({ invariants, policies }: Proofs, model: Model, extent: Extent): object {
  return {
    invariants: invariants.map(({ invariant: { name, place }, verdict, example, reason, isVacuous }) => ({
      name,
      verdict,
      example: example && exampleAsJson(example),
      reason,
      vacuous: isVacuous,
      ...placeAsJson(place),
    })),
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
}

export function proofsAsText({ invariants, policies }: Proofs, model: Model, extent: Extent): string {
  const amount = (verdict: string): string =>
    `${invariants.filter((each) => each.verdict === verdict).length} ${verdict}`;
  const listed = policies.length > 0 ? `, ${count(policies.length, "policy", "policies")} to look at` : "";
  return [
    invariants.flatMap((proof) => describeProof(proof, model)),
    policies.length > 0 ? ["Policies to look at:", ...policies.flatMap(describeFinding)] : [],
    [assumptionsOf(model, extent)],
    [["proved", "refuted", "undecided"].map(amount).join(", ") + listed],
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map(printable).join("\n").trimEnd())
    .join("\n\n");
}

function assumptionsOf({ templates }: Model, { declaredLinks }: Extent): string {
  if (templates.length === 0) return ASSUMPTIONS;
  return `${ASSUMPTIONS} It ${declaredLinks ? "leaves out" : "covers"} the links that applications could make at run time.`;
}

const indented = (lines: readonly string[]): string[] => lines.map((line) => line && `    ${line}`);

export function describeProof(
  { invariant, verdict, example, reason, isVacuous }: InvariantProof,
  model: Model,
): string[] {
  const { name, place } = invariant;
  if (verdict === "proved")
    return [`proved     ${name}${isVacuous ? ", but only because no request can match it" : ""}`];
  const heading = `${verdict.toUpperCase().padEnd(11)}${name} (${describePlace(place)})`;
  if (!example) return [`${heading}: ${reason}`];
  const explanation = explain(withLinksOf(example, model), example, new EntityGraph(example.entities));
  const [answer = "", ...details] = describeExplanation(example, explanation).split("\n");
  return [heading, ...indented([answer, ...whereOf(example), ...details]), ""];
}

const whereOf = (example: Example): string[] => factsOf(example).map((fact) => `  where ${fact}`);

function describeFinding({ policy, finding, by, reason, example }: PolicyFinding): string[] {
  const others = by.length > 10 ? `${by.slice(0, 10).join(", ")} and ${by.length - 10} more` : by.join(", ");
  const sentences = {
    "never-matches": "decides nothing: no request can match it",
    redundant: `decides nothing: all that it decides is covered by ${others}`,
    overridden: `decides nothing: all that it permits is forbidden or covered by ${others}`,
    "nothing-to-forbid": "decides nothing: no permit allows what it forbids",
    "can-fail": `can fail to evaluate, and Cedar then skips it: ${reason}`,
    undecided: `could not be checked: ${reason}`,
  };
  const request = example ? [describeQuestion(example, labelsFor([example])), ...whereOf(example)] : [];
  return [
    `  ${policy.json.effect} ${policy.name} (${describePlace(policy.place)}) ${sentences[finding]}`,
    ...indented(request),
  ];
}
