/** The fixes for mistakes that Cedar's validator reports without one. */
import { mentionedUids } from "../entities/entity";
import { ancestorTypes, type Schema } from "../schema/schema";
import { tokenize } from "../syntax/lexer";
import { type Link, SLOTS, type Statement, scopeEntity } from "./policy-set";
import type { Remark } from "./validate";

export function hintFor(remark: Remark, statement: Statement, schema: Schema, link?: Link): string {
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

function quotedNumberHint({ message }: Remark, { text }: Statement): string | undefined {
  if (!/\bLong\b/.test(message) || !/\bString\b/.test(message)) return undefined;
  const number = [...tokenize(text)].find((token) => /^"-?\d+"$/.test(token.text))?.text;
  return number && `if ${number} is meant as a number, remove the quotes`;
}

/** Notices `in Role::"x"` where the schema lets nothing that a request can name be in a Role. */
function membershipHint({ json }: Statement, schema: Schema, link?: Link): string | undefined {
  const actions = [...schema.actions.values()];
  const inConditions = mentionedUids(json.conditions);
  const suspects = [
    ...SLOTS.flatMap((slot) => {
      const group = json[slot].op === "==" ? undefined : (link?.[slot] ?? scopeEntity(json[slot]));
      return group ? [{ slot, group }] : [];
    }),
    ...inConditions.map((group) => ({ slot: "principal" as const, group })),
  ];
  for (const { slot, group } of suspects) {
    const types = [...new Set(actions.flatMap((action) => action[`${slot}Types`]))];
    const canBeIn = (type: string): boolean =>
      type === group.type || ancestorTypes(schema, type).has(group.type);
    if (types.length === 0 || types.some(canBeIn) || !schema.entityTypes.has(group.type)) continue;
    return `no ${slot} can be in a ${group.type}: add it to the memberOfTypes of ${types.join(" or ")}`;
  }
  return undefined;
}
