/** What `avp explain` prints. */
import type {
  Check,
  Explanation,
  Operand,
  PolicyResult,
  Requirement,
} from "../../analysis/explain/explain-decision";
import { describeDecision } from "../../analysis/tables/run-tables";
import type { Question } from "../../model/decide/decider";
import { describePlace } from "../../model/files/source";
import { printable, shorten, showingAccents } from "../../model/text";
import { describeQuestion, labelsFor, placeAsJson, questionAsJson } from "../output/labels";

const MOST_VALUE_CHARACTERS = 300;

export function describeExplanation(question: Question, { answer, inScope, closest }: Explanation): string {
  const section = (heading: string, results: readonly PolicyResult[]): string[][] =>
    results.length > 0 ? [[heading], ...results.map(describePolicyResult)] : [];
  const isShown = ({ rule }: PolicyResult): boolean => closest.some((each) => each.rule === rule);
  const others = inScope.filter((result) => !isShown(result));
  const verdict = [
    `${describeQuestion(question, labelsFor([question]))}: ${describeDecision(answer.decision, answer.by)}`,
    ...(inScope.length === 0 ? ["No policy's scope matched."] : []),
    ...answer.errors.map((error) => `Evaluation error: ${error}`),
  ];
  return [
    verdict,
    ...section("The permits that came closest:", closest),
    ...section(`${closest.length > 0 ? "Other policies" : "Policies"} whose scope matched:`, others),
  ]
    .map((lines) => showingAccents(lines.map(printable).join("\n")))
    .join("\n\n");
}

function describePolicyResult({ rule, outcome, requirements }: PolicyResult): string[] {
  const template =
    rule.template && `, a link of ${rule.template.name} (${describePlace(rule.template.place)})`;
  return [
    `  ${rule.json.effect} ${rule.name} (${describePlace(rule.place)})${template ?? ""}: ${outcome}`,
    ...requirements.flatMap((requirement) => {
      const isPlain = requirement.kind === "scope" && requirement.held;
      const [first, ...rest] = isPlain ? [requirement.condition] : describeCheck(requirement);
      const opening = `    ${mark(requirement).padEnd(8)}`;
      const unless = requirement.kind === "unless" ? "unless " : "";
      return [`${opening}${unless}${first}`, ...rest.map((line) => " ".repeat(opening.length) + line)];
    }),
  ];
}

function mark({ held, result }: Requirement): string {
  if (held) return "held";
  return result === "skipped" ? result : result === "error" ? "ERROR" : "FAILED";
}

function describeCheck({ condition, result, error, operands, parts }: Check): string[] {
  const outcome = { true: "is true", false: "is false", error: `fails: ${error}`, skipped: "is not reached" };
  const values = operands.map(describeOperand).join(", and ");
  return [
    `${condition} ${outcome[result]}${values && `: ${values}`}`,
    ...parts.flatMap(describeCheck).map((line) => `  ${line}`),
  ];
}

function describeOperand({ expression, value, ancestors }: Operand): string {
  const groups = ancestors ? `, which is in ${ancestors.join(", ") || "nothing"}` : "";
  return `${expression} is ${shorten(value + groups, MOST_VALUE_CHARACTERS)}`;
}

export function explanationAsJson(question: Question, { answer, inScope, closest }: Explanation): object {
  return {
    ...questionAsJson(question),
    decision: answer.decision,
    by: answer.by ?? [],
    errors: answer.errors,
    policies: inScope.map(policyResultAsJson),
    closest: closest.map(policyResultAsJson),
  };
}

function policyResultAsJson({ rule, outcome, requirements }: PolicyResult): object {
  return {
    policy: rule.name,
    template: rule.template?.name,
    effect: rule.json.effect,
    ...placeAsJson(rule.place),
    outcome,
    conditions: requirements,
  };
}
