/** Runs Cedar's validator, and finds a hint for each of its findings. */

import { cedarOrFailure, type DetailedError, type PolicySet } from "../cedar";
import { ancestorTypes, type Schema } from "../schema/schema";
import { entityOf, nodesOf } from "../syntax/expression";
import { tokenize } from "../syntax/lexer";
import { conditionsOf } from "../syntax/policy-tree";
import {
  type Link,
  type Policies,
  type Policy,
  SLOTS,
  type Statement,
  scopeEntity,
  toPolicies,
  toPolicySet,
} from "./policy-set";

/** One finding of Cedar's validator on a policy, template or link. */
export interface ValidatorFinding {
  readonly name: string;
  /** `inapplicable` is only a warning to Cedar, but a STRICT store refuses it. */
  readonly kind: "invalid" | "inapplicable" | "doubtful";
  readonly message: string;
  readonly hint?: string;
  /** The offset in UTF-8 bytes from the start of the statement, or for a link, of its template. */
  readonly byteOffset?: number;
}

/** Policies are validated in batches, because Cedar never frees the memory that a call took. */
const POLICIES_A_CALL = 250;

export function validatePolicies(
  schema: Schema,
  { policies, templates, links }: Policies,
): ValidatorFinding[] {
  const remarks = templates.length > 0 ? validateSet(schema, { policies: [], templates, links }) : [];
  for (let start = 0; start < policies.length; start += POLICIES_A_CALL) {
    const some = policies.slice(start, start + POLICIES_A_CALL);
    if (hasNoFindings(schema, some)) continue;
    remarks.push(...validateSet(schema, toPolicies(some)));
  }
  // A policy with a real fault also draws the vaguer remarks, which would only distract from it.
  const named = (kind: ValidatorFinding["kind"]): Set<string> =>
    new Set(remarks.filter((remark) => remark.kind === kind).map(({ name }) => name));
  const [invalid, inapplicable] = [named("invalid"), named("inapplicable")];
  return remarks.filter(
    ({ name, kind }) =>
      kind === "invalid" || (!invalid.has(name) && (kind === "inapplicable" || !inapplicable.has(name))),
  );
}

/** Says for each statement whether the validator accepts it. A text that does not parse counts as invalid. */
export function areValid(
  schema: Schema,
  statements: readonly { text: string; isTemplate: boolean }[],
): boolean[] {
  if (statements.length === 0) return [];
  const invalid = statements.length <= POLICIES_A_CALL ? invalidIds(schema, statements) : undefined;
  let statics = 0;
  if (invalid)
    return statements.map(
      ({ isTemplate }, index) => !invalid.has(isTemplate ? `template${index}` : `policy${statics++}`),
    );
  if (statements.length === 1) return [false];
  const middle = statements.length >> 1;
  return [statements.slice(0, middle), statements.slice(middle)].flatMap((half) => areValid(schema, half));
}

/** Returns the ids of the invalid statements, or undefined if Cedar cannot parse one of them. */
function invalidIds(schema: Schema, statements: Parameters<typeof areValid>[1]): Set<string> | undefined {
  const answer = validate(schema, {
    staticPolicies: statements.flatMap(({ text, isTemplate }) => (isTemplate ? [] : text)).join("\n"),
    templates: Object.fromEntries(
      statements.flatMap(({ text, isTemplate }, index) => (isTemplate ? [[`template${index}`, text]] : [])),
    ),
  });
  return answer.type === "success"
    ? new Set(answer.validationErrors.map(({ policyId }) => policyId))
    : undefined;
}

const validate = ({ json }: Schema, policies: PolicySet) =>
  cedarOrFailure((engine) => engine.validate({ schema: json, policies }));

/** A quick first pass. Cedar reads one joined text three times as fast as named policies, and most have no finding. */
function hasNoFindings(schema: Schema, policies: readonly Policy[]): boolean {
  const answer = validate(schema, { staticPolicies: policies.map(({ text }) => text).join("\n") });
  return answer.type === "success" && answer.validationErrors.length + answer.validationWarnings.length === 0;
}

function validateSet(schema: Schema, set: Policies): ValidatorFinding[] {
  const answer = validate(schema, toPolicySet(set));
  if (answer.type === "success")
    return [
      ...answer.validationErrors.map(({ policyId, error }) => toRemark(policyId, "invalid", error)),
      ...answer.validationWarnings.map(({ policyId, error }) => {
        const isInapplicable = error.message.includes("unable to find an applicable action");
        return toRemark(policyId, isInapplicable ? "inapplicable" : "doubtful", error);
      }),
    ];
  // Cedar does not say which statement it failed on, so each is validated alone.
  const statements = [...set.policies, ...set.templates];
  if (statements.length > 1) return statements.flatMap((each) => validateSet(schema, toPolicies([each])));
  const message = answer.errors.map((error) => error.message).join("; ");
  return statements.map(({ name }) => ({ name, kind: "invalid", message }));
}

function toRemark(name: string, kind: ValidatorFinding["kind"], error: DetailedError): ValidatorFinding {
  const message = error.message.replace(/^for policy `.*?`, /s, "");
  return {
    name,
    kind,
    message,
    hint: error.help ?? undefined,
    byteOffset: error.sourceLocations?.[0]?.start,
  };
}

// The functions below give hints for the mistakes that Cedar's validator reports without one.

export function hintFor(remark: ValidatorFinding, statement: Statement, schema: Schema, link?: Link): string {
  if (remark.kind === "invalid") {
    const cedars = remark.hint?.replace(/^for policy `.*?`, /s, "");
    return quotedNumberHint(remark, statement) ?? cedars ?? "make the policy and the schema agree";
  }
  if (/mixed scripts|BIDI|confusable/i.test(remark.message))
    return "check it for characters that only look right";
  const general =
    remark.kind === "inapplicable"
      ? "check the scope's types against the appliesTo of its actions in the schema"
      : "check that it says what you mean: it may never apply";
  return membershipHint(statement, schema, link) ?? remark.hint ?? general;
}

function quotedNumberHint({ message }: ValidatorFinding, { text }: Statement): string | undefined {
  if (!/\bLong\b/.test(message) || !/\bString\b/.test(message)) return undefined;
  const number = [...tokenize(text)].find((token) => /^"-?\d+"$/.test(token.text))?.text;
  return number && `if ${number} is meant as a number, remove the quotes`;
}

/** Explains a test such as `in Role::"x"` where the schema lets no principal or resource be in a Role. */
function membershipHint(statement: Statement, schema: Schema, link?: Link): string | undefined {
  const { json } = statement;
  const actions = [...schema.actions.values()];
  const inConditions = nodesOf(conditionsOf([statement])).flatMap((node) => entityOf(node) ?? []);
  const memberships = [
    ...SLOTS.flatMap((slot) => {
      const group = json[slot].op === "==" ? undefined : (link?.[slot] ?? scopeEntity(json[slot]));
      return group ? [{ slot, group }] : [];
    }),
    ...inConditions.map((group) => ({ slot: "principal" as const, group })),
  ];
  for (const { slot, group } of memberships) {
    const types = [...new Set(actions.flatMap((action) => action[`${slot}Types`]))];
    const canBeIn = (type: string): boolean =>
      type === group.type || ancestorTypes(schema, type).has(group.type);
    if (types.length === 0 || types.some(canBeIn) || !schema.entityTypes.has(group.type)) continue;
    return `no ${slot} can be in a ${group.type}: add it to the memberOfTypes of ${types.join(" or ")}`;
  }
  return undefined;
}
