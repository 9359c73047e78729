/** Proves who gains from a change to an API. A route that asks a new question can open access with no policy edit. */
import type { CallerRecord } from "../../model/authorizer/caller-record";
import type { Route } from "../../model/authorizer/handler-config";
import { findRouteKey, isCatchAll, splitRouteKey } from "../../model/authorizer/route-keys";
import { own } from "../../model/data";
import { actionsInScope } from "../../model/decide/scope";
import type { Model } from "../../model/model";
import { rewriteStatements } from "../../model/policies/fill-values";
import type { Policy } from "../../model/policies/policy-set";
import {
  type Action,
  findAction,
  meaningText,
  type RecordType,
  type Schema,
} from "../../model/schema/schema";
import { type Expression, entityLiteral, nodesOf, withOperands } from "../../model/syntax/expression";
import { conditionsOf, printTree, treeOf } from "../../model/syntax/policy-tree";
import { type EntityUid, formatUid, sameUid } from "../../model/uid";
import type { ApiChange, CallerChange } from "../diff/api-changes";
import { type ChangeProof, joinProofs, proveChange, unproved } from "./prove-change";

/** Extends the proof of a change to the policies with the changes to the API. */
export function withApiChanges(
  proof: ChangeProof,
  base: Model,
  head: Model,
  callers: readonly CallerChange[],
): ChangeProof {
  const known = new Map<string, ChangeProof>();
  const proofs = callers.flatMap((caller) => {
    const remaps = remapsOf(caller);
    const ofRoutes = remaps.map((remap) => {
      const { key, before, after } = remap;
      const principals = [caller.base, caller.head]
        .flatMap((each) => each?.sources ?? [])
        .map(({ principal }) => principal.type);
      const question = JSON.stringify([before, after, principals]);
      const found = known.get(question) ?? proveRemap(remap, base, head, principals);
      known.set(question, found);
      const route = { key, before: before?.action, after: after?.action };
      return {
        ...found,
        gains: found.gains.map((each) => ({ ...each, route })),
        losses: found.losses.map((each) => ({ ...each, route })),
      };
    });
    const doubts = caller.changes
      .filter((change) => !isProved(change, remaps, caller))
      .map(({ route, field }) => [route ?? [], field].flat().join(": "));
    return [
      ...ofRoutes,
      ...(doubts.length > 0
        ? [
            unproved(
              `no proof covers the API's change to ${doubts[0]}${doubts.length > 1 ? `, or ${doubts.length - 1} more` : ""}`,
            ),
          ]
        : []),
    ];
  });
  return joinProofs([proof, ...proofs]);
}

/** A route that now asks about another action. A side is absent where the route has no entry. */
interface RouteRemap {
  readonly key: string;
  readonly before?: Route;
  readonly after?: Route;
}

function remapsOf({ base, head, changes }: CallerChange): RouteRemap[] {
  // A method that has no entry of its own is asked as the path's ANY.
  const routeIn = (caller: CallerRecord | undefined, key: string): Route | undefined =>
    caller?.routes[findRouteKey(caller.routes, ...splitRouteKey(key)) ?? ""];
  return changes.flatMap(({ route: key, field }) => {
    if (key === null || (field !== "route" && field !== "action")) return [];
    const [before, after] = [routeIn(base, key), routeIn(head, key)];
    const isComparable =
      before && after
        ? meaningText(before.resource) === meaningText(after.resource)
        : !Object.keys((before ? head : base)?.routes ?? {}).some(isCatchAll);
    return isComparable ? { key, before, after } : [];
  });
}

function isProved(
  { route, field, before, after }: ApiChange,
  remaps: readonly RouteRemap[],
  { head }: CallerChange,
): boolean {
  const remap = remaps.find(({ key }) => key === route);
  // The proofs do not see the policies that others deploy.
  if (!remap || head?.otherPolicies !== undefined) return false;
  if (field === "protection")
    return (
      (!remap.before || !remap.after) &&
      [before, after].every((each) => each === null || each === "protected")
    );
  return field === "route" || field === "action" || field.startsWith("context.");
}

/** Compares two models whose only request is the route's. An empty `principals` stands for any type. */
function proveRemap(
  { before, after }: RouteRemap,
  base: Model,
  head: Model,
  principals: readonly string[],
): ChangeProof {
  const { action, resource } = (after ?? before) as Route;
  const [old, now] = [before && sentContext(before, base.schema), after && sentContext(after, head.schema)];
  const isShared = (name: string): boolean =>
    meaningText([old?.get(name), own(before?.context ?? {}, name)]) ===
    meaningText([now?.get(name), own(after?.context ?? {}, name)]);
  const formerName = (name: string): string => (!now || isShared(name) ? name : `${name} (before)`);
  const attributes = new Map([
    ...[...(old ?? [])].map(([name, field]) => [formerName(name), field] as const),
    ...(now ?? []),
  ]);
  const askedAs = (model: Model, route: Route | undefined, rename: (name: string) => string): Model => {
    const types = route ? (findAction(model.schema, route.action)?.principalTypes ?? []) : [];
    const only = {
      uid: action,
      principalTypes: types.filter((type) => principals.length === 0 || principals.includes(type)),
      resourceTypes: [resource.type],
      context: { kind: "Record", attributes } as const,
    };
    return withOnlyRequest(model, only, route?.action ?? action, rename);
  };
  const models = [askedAs(base, before, formerName), askedAs(head, after, String)] as const;
  const differs = old && now && ![...old.keys(), ...now.keys()].every(isShared);
  return differs && models.some(usesWholeContext)
    ? unproved("a policy reads the whole context, and the route now sends another")
    : proveChange(...models);
}

/** An optional field that the route gives no source is never there. */
function sentContext({ action, context }: Route, schema: Schema): RecordType["attributes"] {
  const declared = findAction(schema, action)?.context.attributes ?? [];
  return new Map([...declared].filter(([name]) => Object.hasOwn(context, name)));
}

const isContext = (node: Expression | undefined): boolean => node?.op === "Var" && node.name === "context";

function usesWholeContext({ policies, templates }: Model): boolean {
  const nodes = nodesOf(conditionsOf([...policies, ...templates]));
  return (
    nodes.filter(isContext).length >
    nodes.filter(({ op, operands }) => (op === "." || op === "has") && isContext(operands[0])).length
  );
}

/** Builds a model with only the request `only`, which it decides as `model` decides the action `asked`. */
function withOnlyRequest(
  model: Model,
  only: Omit<Action, "parents">,
  asked: EntityUid,
  rename: (field: string) => string,
): Model {
  const rewrite = (node: Expression): Expression => {
    if (node.op === "Var" && node.name === "action") return entityLiteral(asked);
    if (node.op === "." && isContext(node.operands[0])) return { ...node, attribute: rename(node.attribute) };
    if (node.op === "has" && isContext(node.operands[0]))
      return { ...node, path: node.path.with(0, rename(node.path[0] ?? "")) };
    return withOperands(node, node.operands.map(rewrite));
  };
  const rewritten = (list: readonly Policy[]): Policy[] =>
    rewriteStatements(
      list.filter(({ json }) => actionsInScope(json, model.schema).some(({ uid }) => sameUid(uid, asked))),
      (policy) => {
        const { effect, scope, clauses } = treeOf(policy);
        return printTree({
          effect,
          scope: { ...scope, action: undefined },
          clauses: clauses.map(({ kind, body }) => ({ kind, body: rewrite(body) })),
        });
      },
    );
  const actions = new Map<string, Action>(
    [...model.schema.actions].map(([key, each]) => [key, { ...each, principalTypes: [], resourceTypes: [] }]),
  );
  actions.set(formatUid(only.uid), { ...only, parents: findAction(model.schema, only.uid)?.parents ?? [] });
  const templates = rewritten(model.templates);
  return {
    ...model,
    schema: { ...model.schema, actions },
    policies: rewritten(model.policies),
    templates,
    links: model.links.filter(({ template }) => templates.some(({ name }) => name === template)),
  };
}
