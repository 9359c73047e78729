/** Tells whether a link can ever match. The store accepts one that cannot, such as a ban on a group for `principal == ?principal`. */
import type { ActionConstraint, PolicyJson, PrincipalConstraint } from "../../model/cedar";
import { actionsInScope, requestTypesInScope } from "../../model/decide/scope";
import { SLOTS, type Slot } from "../../model/policies/policy-set";
import { ancestorTypes, findAction, type Schema } from "../../model/schema/schema";
import { codeOf } from "../../model/syntax/lexer";
import { baseName, type EntityUid, formatUid } from "../../model/uid";

/** What a template's scope says of its slots and actions. A part that has no slot is taken to allow anything. */
export interface TemplateScope {
  readonly slots: Readonly<Partial<Record<Slot, { readonly isExact: boolean; readonly type?: string }>>>;
  readonly action: ActionConstraint;
}

/** A scope that accepts every link, for a template that cannot be read. */
export const ANY_TEMPLATE: TemplateScope = { slots: {}, action: { op: "All" } };

/**
 * Reads the scope from the tokens, since Cedar's parser would make every application that grants load the wasm. A scope
 * has a fixed form and the store has parsed this one, and the result is only ever used to refuse a link.
 */
export function readTemplateScope(statement: string): TemplateScope {
  const tokens = codeOf(statement).map(({ text }) => text);
  const start = tokens.findIndex((token, at) => token === "principal" && tokens[at - 1] === "(");
  const between = (from: number, to: number): string[] => tokens.slice(from, to);
  const firstComma = tokens.indexOf(",", start);
  const actionEnd = tokens.indexOf(
    ",",
    tokens[firstComma + 3] === "[" ? tokens.indexOf("]", firstComma) : firstComma + 1,
  );
  const parts = {
    principal: between(start, firstComma),
    resource: between(actionEnd + 1, tokens.indexOf(")", actionEnd)),
  };
  const slots = SLOTS.flatMap((slot) => {
    const at = parts[slot].indexOf(`?${slot}`);
    const type = parts[slot][1] === "is" ? parts[slot].slice(2, at - 1).join("") : undefined;
    return at < 0 ? [] : [[slot, { isExact: parts[slot][at - 1] === "==", type }]];
  });
  return { slots: Object.fromEntries(slots), action: actionConstraintOf(between(firstComma + 2, actionEnd)) };
}

function actionConstraintOf([operator, ...tokens]: readonly string[]): ActionConstraint {
  const entities: EntityUid[] = [];
  let type = "";
  for (const token of tokens.filter((each) => !["[", "]", ","].includes(each))) {
    // Only Cedar's parser may say what an escape means, so an action with one is not checked.
    if (token.includes("\\")) return ANY_TEMPLATE.action;
    if (token.startsWith('"')) entities.push({ type: type.slice(0, -2), id: token.slice(1, -1) });
    type = token.startsWith('"') ? "" : type + token;
  }
  const [entity] = entities;
  if (!entity) return ANY_TEMPLATE.action;
  return operator === "==" ? { op: "==", entity } : { op: "in", entities };
}

/** Returns the first slot whose entity no request can match, with the reason. */
export function findMisfit(
  link: Readonly<Partial<Record<Slot, EntityUid>>>,
  { slots, action }: TemplateScope,
  schema: Schema,
): { readonly slot: Slot; readonly message: string; readonly hint: string } | undefined {
  const named = "entities" in action ? action.entities : "entity" in action ? [action.entity] : [];
  // The store may have an action that the application's schema does not have yet.
  if (named.some((uid) => !findAction(schema, uid as EntityUid))) return undefined;
  const scope = { action, principal: { op: "All" }, resource: { op: "All" } } as PolicyJson;
  for (const slot of SLOTS) {
    const [entity, { isExact = false, type = undefined } = {}] = [link[slot], slots[slot]];
    if (!entity) continue;
    const constraint: PrincipalConstraint = type
      ? { op: "is", entity_type: type, in: { entity } }
      : ({ op: isExact ? "==" : "in", entity } as PrincipalConstraint);
    const own = actionsInScope(scope, schema)
      .flatMap((each) => each[`${slot}Types`])
      .filter((each) => (type ?? each) === each);
    scope[slot] = constraint;
    if (own.length === 0 || requestTypesInScope(scope, schema).length > 0) continue;
    const fitting = new Set(own.flatMap((each) => [each, ...(isExact ? [] : ancestorTypes(schema, each))]));
    const message = `no request can match ${slot}${type ? ` is ${type}` : ""} ${isExact ? "==" : "in"} ${formatUid(entity)}, so this link would never apply`;
    const isGroup = isExact && own.some((each) => ancestorTypes(schema, each).has(entity.type));
    const hint = fitting.has(entity.type)
      ? "no action of the template takes this principal with this resource"
      : `give a ${[...fitting].map(baseName).join(" or ")}${isGroup ? `, or link a template that has ${slot} in ?${slot}` : ""}`;
    return { slot, message, hint };
  }
  return undefined;
}
