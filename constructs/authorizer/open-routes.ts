/**
 * Finds routes that are open to anyone. An authorizer protects nothing until a route names it, and the provider leaves
 * routes open by default.
 */

import type { IConstruct } from "constructs";
import type { GatewayRoute } from "../../model/authorizer/caller-record";
import type { Routes } from "../../model/authorizer/handler-config";
import { findRouteKey, splitRouteKey } from "../../model/authorizer/route-keys";
import { type Place, wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { suggest } from "../../model/text";
import { ResourceReader } from "../terraform/resource-reader";
import { checkBodyRoutes } from "./body-routes";
import { type AttachedApi, declaredRoutes } from "./gateway-kinds";

/** The routes that were passed to `allowPublic`. One set serves all authorizers, since an API may have several. */
export const publicRoutes = new WeakSet<IConstruct>();

/** Lists the routes of one API for the authorizer's record. `isWhole` is false if the API may have others. */
export function gatewayRoutesOf(attached: AttachedApi): { routes: GatewayRoute[]; isWhole: boolean } {
  const { api } = attached;
  const [reader, bodyFindings] = [new ResourceReader(api), new Findings()];
  const inBody = checkBodyRoutes(attached, reader, bodyFindings);
  const declared = declaredRoutes(attached, reader).filter(({ isOfOtherApi }) => !isOfOtherApi);
  const name = api.node.path.split("/").slice(1).join("/");
  const routes = [...inBody.map((key) => ({ key, isOpen: false, usesOurs: true })), ...declared].flatMap(
    ({ key, isOpen, usesOurs }): GatewayRoute | [] =>
      key === undefined
        ? []
        : { api: name, key, access: isOpen ? "public" : usesOurs ? "protected" : "other" },
  );
  const hasUnseen =
    Boolean(api.toTerraform().data) || (reader.argument(api, "body") !== undefined && inBody.length === 0);
  return {
    routes,
    isWhole: !hasUnseen && bodyFindings.count === 0 && declared.every(({ key }) => key !== undefined),
  };
}

export function checkOpenRoutes(attached: AttachedApi, table: Routes, findings: Findings): void {
  const { api } = attached;
  const reader = new ResourceReader(api);
  // An entry that has an error is left out of the table, and a warning would only repeat that error.
  const isTableWhole = findings.errorCount === 0;
  const checkMapped = (key: string, place: Place): void => {
    const message = `${key} is not in the authorizer's routes, so every request gets 403`;
    if (isTableWhole && !isMapped(table, key))
      findings.warning(place, message, suggest(key, Object.keys(table)));
  };
  const whole = wholeFile(api.node.path);
  if (reader.argument(api, "target") !== undefined)
    findings.error(whole, "target makes a route that is open to anyone", "declare the route as a resource");
  for (const key of checkBodyRoutes(attached, reader, findings)) checkMapped(key, whole);
  for (const { route, owner, key, isOfOtherApi, isOpen, usesOurs } of declaredRoutes(attached, reader)) {
    const place = wholeFile(route.node.path);
    if (isOfOtherApi) {
      if (usesOurs) findings.error(place, `this route is not of ${api.node.path}`, "attach to its own API");
    } else if (isOpen && !publicRoutes.has(route)) {
      const hint = "pass it to protect(), or to allowPublic() if that is meant";
      const message = `${key ?? "this route"} is open to anyone`;
      if (owner === api) findings.error(place, message, hint);
      else findings.warning(place, `${message}, and may be a route of ${api.node.path}`, hint);
    } else if (usesOurs && key !== undefined) checkMapped(key, place);
  }
}

function isMapped(table: Routes, key: string): boolean {
  const [method, path] = splitRouteKey(key);
  const hasSomeMethod = method === "ANY" && Object.keys(table).some((each) => each.endsWith(` ${path}`));
  return hasSomeMethod || findRouteKey(table, method, path) !== undefined;
}
