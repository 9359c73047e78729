/** An authorizer protects nothing until a route names it, and the provider leaves routes open by default. */

import type { IConstruct } from "constructs";
import type { GatewayRoute } from "../../model/authorizer/caller-record";
import type { Routes } from "../../model/authorizer/handler-config";
import { findRouteKey, splitRouteKey } from "../../model/authorizer/route-keys";
import { type Place, wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { suggest } from "../../model/text";
import { type Element, ResourceReader } from "../terraform/resource-reader";
import { checkBodyRoutes } from "./body-routes";

/** How one kind of API is spelled in Terraform. */
export interface Gateway {
  readonly apiType: string;
  readonly routeType: string;
  readonly deploymentType: string;
  readonly stageType: string;
  readonly canAutoDeploy: boolean;
  readonly apiArgument: string;
  readonly authorizationArgument: string;
  /** Such as `GET /documents/{id}`, where it is known before Terraform runs. */
  keyOf(route: Element, reader: ResourceReader): string | undefined;
}

const CLOSED: readonly unknown[] = ["CUSTOM", "JWT", "AWS_IAM", "COGNITO_USER_POOLS"];

/** Shared, since an API may have several authorizers. */
const publicRoutes = new WeakSet<IConstruct>();

export function declarePublic(routes: readonly IConstruct[]): void {
  for (const route of routes) publicRoutes.add(route);
}

/** The routes of one API, for the authorizer's record. `isWhole` is false if it may have others. */
export function gatewayRoutesOf(
  api: Element,
  authorizer: IConstruct,
  functionId: string,
  gateway: Gateway,
): { routes: GatewayRoute[]; isWhole: boolean } {
  const reader = new ResourceReader(api);
  const bodyFindings = new Findings();
  const inBody = checkBodyRoutes(api, functionId, reader, bodyFindings).map((key) => ({
    key,
    access: "protected" as const,
  }));
  const declared = reader.resources(gateway.routeType).flatMap((route) => {
    const owner = reader.follow(route, gateway.apiArgument)?.element;
    if (owner !== api && owner?.terraformResourceType === gateway.apiType) return [];
    const isOpen = !CLOSED.includes(reader.argument(route, gateway.authorizationArgument));
    const usesOurs = reader.follow(route, "authorizer_id")?.element === authorizer;
    return {
      key: gateway.keyOf(route, reader),
      access: isOpen ? "public" : usesOurs ? "protected" : "other",
    } as const;
  });
  const name = api.node.path.split("/").slice(1).join("/");
  const routes = [...inBody, ...declared].flatMap(({ key, access }) =>
    key === undefined ? [] : { api: name, key, access },
  );
  const hasUnseen =
    Boolean(api.toTerraform().data) || (reader.argument(api, "body") !== undefined && inBody.length === 0);
  return {
    routes,
    isWhole: !hasUnseen && bodyFindings.count === 0 && declared.every(({ key }) => key !== undefined),
  };
}

export function checkRoutesOf(
  api: IConstruct,
  authorizer: IConstruct,
  functionId: string,
  table: Routes,
  gateway: Gateway,
  findings: Findings,
): void {
  const reader = new ResourceReader(api);
  // A route that has an error is missing from the table for that reason alone.
  const isTableWhole = findings.errorCount === 0;
  const checkMapped = (key: string, place: Place): void => {
    const message = `${key} is not in the authorizer's routes, so every request gets 403`;
    if (isTableWhole && !isMapped(table, key))
      findings.warning(place, message, suggest(key, Object.keys(table)));
  };
  const whole = wholeFile(api.node.path);
  if (reader.argument(api as Element, "target") !== undefined)
    findings.error(whole, "target makes a route that is open to anyone", "declare the route as a resource");
  for (const key of checkBodyRoutes(api as Element, functionId, reader, findings)) checkMapped(key, whole);
  for (const route of reader.resources(gateway.routeType)) {
    const owner = reader.follow(route, gateway.apiArgument)?.element;
    const isOfOtherApi = owner !== api && owner?.terraformResourceType === gateway.apiType;
    const usesOurs = reader.follow(route, "authorizer_id")?.element === authorizer;
    const place = wholeFile(route.node.path);
    if (isOfOtherApi) {
      if (usesOurs) findings.error(place, `this route is not of ${api.node.path}`, "attach to its own API");
      continue;
    }
    const key = gateway.keyOf(route, reader);
    const isOpen = !CLOSED.includes(reader.argument(route, gateway.authorizationArgument));
    if (isOpen && !publicRoutes.has(route)) {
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
