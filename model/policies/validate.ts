/** Runs Cedar's validator, and finds a hint for each of its findings. */

import { CedarCrash, cedar, type DetailedError } from "../cedar";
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
    remarks.push(...validateSet(schema, { policies: some, templates: [], links: [] }));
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
  const policies = {
    staticPolicies: statements.flatMap(({ text, isTemplate }) => (isTemplate ? [] : text)).join("\n"),
    templates: Object.fromEntries(
      statements.flatMap(({ text, isTemplate }, index) => (isTemplate ? [[`template${index}`, text]] : [])),
    ),
  };
  try {
    const answer = cedar((engine) => engine.validate({ schema: schema.json, policies }));
    return answer.type === "success"
      ? new Set(answer.validationErrors.map(({ policyId }) => policyId))
      : undefined;
  } catch (error) {
    if (error instanceof CedarCrash) return undefined;
    throw error;
  }
}

/** A quick first pass. Cedar reads one joined text three times as fast as named policies, and most have no finding. */
function hasNoFindings(schema: Schema, policies: readonly Policy[]): boolean {
  const staticPolicies = policies.map(({ text }) => text).join("\n");
  try {
    const answer = cedar((engine) => engine.validate({ schema: schema.json, policies: { staticPolicies } }));
    return (
      answer.type === "success" && answer.validationErrors.length + answer.validationWarnings.length === 0
    );
  } catch (error) {
    if (error instanceof CedarCrash) return false;
    throw error;
  }
}

function validateSet(schema: Schema, set: Policies): ValidatorFinding[] {
  try {
    const answer = cedar((engine) => engine.validate({ schema: schema.json, policies: toPolicySet(set) }));
    if (answer.type === "failure")
      throw new CedarCrash(answer.errors.map(({ message }) => message).join("; "));
    return [
      ...answer.validationErrors.map(({ policyId, error }) => toRemark(policyId, "invalid", error)),
      ...answer.validationWarnings.map(({ policyId, error }) => {
        const isInapplicable = error.message.includes("unable to find an applicable action");
        return toRemark(policyId, isInapplicable ? "inapplicable" : "doubtful", error);
      }),
    ];
  } catch (error) {
    if (!(error instanceof CedarCrash)) throw error;
    return findCrashingStatements(schema, set, error);
  }
}

/** Cedar does not say which statement crashed it, so each is validated alone. */
function findCrashingStatements(
  schema: Schema,
  { policies, templates }: Policies,
  crash: CedarCrash,
): ValidatorFinding[] {
  const [only, second] = [...policies, ...templates];
  if (only && !second) return [{ name: only.name, kind: "invalid", message: crash.message }];
  return [
    ...policies.flatMap((policy) => validateSet(schema, { policies: [policy], templates: [], links: [] })),
    ...templates.flatMap((template) =>
      validateSet(schema, { policies: [], templates: [template], links: [] }),
    ),
  ];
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
