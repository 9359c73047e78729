/** Checks that Cedar's validator does not make, on policies that cover several types of request. */
import { groupBy } from "../collections";
import { type RequestType, requestTypesInScope } from "../decide/scope";
import type { Findings } from "../findings";
import { attributesOf, findAction, memberType, type Schema } from "../schema/schema";
import { type Expression, entityLiteral, nodesOf, variable } from "../syntax/expression";
import { conditionsOf, printTree, treeOf } from "../syntax/policy-tree";
import { nameText } from "../syntax/print";
import { quote, suggest } from "../text";
import type { EntityUid } from "../uid";
import { readsIn } from "./find-reads";
import { type Policy, SLOTS, type Statement, scopeActions } from "./policy-set";
import { describePath } from "./reads";
import { areValid } from "./validate";

const MOST_TRIED = 250;

/**
 * Names a type of request for which the policy is invalid, as in `where the principal is a App::Robot and the action is
 * "view"`. Returns undefined if the policy is invalid for all of them.
 */
export function whereInvalid(statement: Statement, schema: Schema): string | undefined {
  const types = requestTypesInScope(statement.json, schema).slice(0, MOST_TRIED);
  if (types.length < 2) return undefined;
  const tree = treeOf(statement);
  const ofType = (slot: "principal" | "resource", type: string): Expression => ({
    op: "is",
    operands: [variable(slot)],
    type,
  });
  const narrowed = types.map(({ principal, action, resource }) => {
    const only: Expression = { op: "==", operands: [variable("action"), entityLiteral(action)] };
    const scope = {
      principal: ofType("principal", principal),
      action: only,
      resource: ofType("resource", resource),
    };
    return { text: printTree({ ...tree, scope }), isTemplate: false };
  });
  const validity = areValid(schema, narrowed);
  const failing = types[validity.indexOf(false)];
  if (!failing || !validity.includes(true)) return undefined;
  const varying = SLOTS.filter((slot) => types.some((type) => type[slot] !== failing[slot]));
  return `where ${[...varying.map((slot) => `the ${slot} is a ${failing[slot]}`), `the action is ${quote(failing.action.id)}`].join(" and ")}`;
}

/** Warns of a forbid that lists an action which its principal or resource scope rules out. It only seems to stop it. */
export function warnOfUncoveredActions(
  { name, json, place }: Policy,
  schema: Schema,
  findings: Findings,
): void {
  const listed = json.effect === "forbid" ? (scopeActions(json.action) ?? []) : [];
  if (listed.length < 2) return;
  const covers = (action: EntityUid): RequestType[] =>
    requestTypesInScope({ ...json, action: { op: "in", entity: action } }, schema);
  const missed = listed.filter((action) => covers(action).length === 0);
  // Cedar itself reports a scope that matches nothing at all.
  if (missed.length === listed.length) return;
  for (const uid of missed) {
    const action = findAction(schema, uid);
    if (!action) continue;
    const takes =
      action.principalTypes.length > 0
        ? `, which takes a ${action.principalTypes.join(" or ")} and a ${action.resourceTypes.join(" or ")}`
        : "";
    findings.warning(
      place,
      `${name}: this forbid never covers ${quote(uid.id)}${takes}`,
      "give that action a forbid of its own, or take it off the list",
    );
  }
}

/** Cedar's validator lets `has lockd` through, as a test that is always false. Returns whether it warned. */
export function warnOfImpossibleTests(policy: Policy, schema: Schema, findings: Findings): boolean {
  if (!nodesOf(conditionsOf([policy])).some(({ op }) => op === "has" || op === "hasTag")) return false;
  const tests = requestTypesInScope(policy.json, schema)
    .flatMap((request) => readsIn(policy, request, schema))
    .flatMap((read) => ((read.kind === "attribute" || read.kind === "tag") && read.isTest ? read : []))
    .map(({ owner, ...read }) => ({ owner, name: read.kind === "attribute" ? read.name : undefined }));
  const impossible = [
    ...groupBy(tests, ({ owner, name }) => `${describePath(owner.path)} ${name}`).values(),
  ].filter((alike) => !alike.some(({ owner, name }) => memberType(schema, owner.type, name)));
  for (const alike of impossible) {
    const [{ owner, name }] = alike;
    const subject = describePath(owner.path);
    const known = alike.flatMap(({ owner: { type } }) => [...(attributesOf(schema, type)?.keys() ?? [])]);
    const test = name === undefined ? `${subject}.hasTag(…)` : `${subject} has ${nameText(name)}`;
    findings.warning(
      policy.place,
      `${policy.name}: ${test} is never true, since the schema gives ${subject} no ${name === undefined ? "tags" : "such attribute"} here`,
      (name !== undefined && suggest(name, known)) || "declare it in the schema, or remove the test",
    );
  }
  return impossible.length > 0;
}
