/** Reads an OpenAPI file as the actions, resource types and routes of a first model. */
import { singular } from "pluralize";
import { isDeclaredPublic, type Operation, operationsOf } from "../../model/authorizer/open-api";
import { isRouteKey, PARAMETER, parametersOf } from "../../model/authorizer/route-keys";
import { asText, type DataMap, isMap } from "../../model/data";
import { readDocument } from "../../model/files/document";
import type { Findings } from "../../model/findings";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { printable, quote } from "../../model/text";

export interface OutlinedRoute {
  readonly key: string;
  readonly action: string;
  readonly resource: { readonly type: string; readonly id: string };
}

interface Outline {
  readonly routes: readonly OutlinedRoute[];
  readonly leftOut: readonly { readonly what: string; readonly reason: string }[];
  /** Where the result differs from what the file may lead one to expect. */
  readonly notes: readonly string[];
}

/** The resource of a path that names none. */
const WHOLE_API = { type: "Api", id: "main" };
const RESERVED = /^(Action|Api|Bool|Boolean|Entity|EntityOrCommon|Extension|Long|Record|Set|String)$/;

export function readOutline(path: string, findings: Findings): Outline | undefined {
  const document = readDocument(path, findings);
  if (!document) return undefined;
  const root: DataMap = isMap(document.value) ? document.value : {};
  if (root.swagger !== undefined)
    return findings.error(
      document.placeOf(["swagger"]),
      "this is Swagger 2, and not OpenAPI 3",
      "convert it first",
    );
  if (!/^3(\.|$)/.test(asText(root.openapi) ?? ""))
    return findings.error(
      document.placeOf(["openapi"]),
      "this is not an OpenAPI 3 document",
      "it starts with a line such as openapi: 3.0.3",
    );

  const { operations, unread } = operationsOf(root);
  const outline = outlineOf(operations, root);
  const leftOut = [...unread.map(({ what, reason }) => ({ what, reason })), ...outline.leftOut];
  if (outline.routes.length > 0) return { ...outline, leftOut };
  const [first] = leftOut;
  const hint = first ? `${first.what}: ${first.reason}` : "add one under paths";
  return findings.error(
    document.placeOf(unread[0]?.at ?? ["paths"]),
    "no operation here can be a route",
    hint,
  );
}

function outlineOf(operations: readonly Operation[], root: DataMap): Outline {
  const routes: OutlinedRoute[] = [];
  const notes: string[] = [];
  const leftOut = Object.keys(isMap(root.webhooks) ? root.webhooks : {}).map((name) => ({
    what: `the webhook ${name}`,
    reason: "the API sends it, and does not serve it",
  }));
  const types = typesOf(operations.map(({ path }) => path));
  const [keysByShape, actions] = [new Map<string, string>(), new Set<string>()];
  for (const operation of operations) {
    const { method, path, fields } = operation;
    const what = `${method} ${path}`;
    const key = `${method} ${path.replace(/(?<=.)\/$/, "")}`;
    const reason = whyNoRoute(key) ?? sameAs(keysByShape.get(shapeOf(key)));
    if (reason) {
      leftOut.push({ what, reason });
      continue;
    }
    keysByShape.set(shapeOf(key), key);
    const wanted = asText(fields.operationId)?.trim() ?? "";
    const action = unused(isActionId(wanted) && !actions.has(wanted) ? wanted : nameOf(operation), actions);
    const id = parametersOf(key)
      .map((name) => `{${name}}`)
      .join("/");
    routes.push({ key, action, resource: id ? { type: types.get(ownerOf(path)) as string, id } : WHOLE_API });

    if (key !== what) notes.push(`${what} is the route ${key}, since a route cannot end with a slash`);
    if (wanted && wanted !== action)
      notes.push(`${what} has the action ${action}, since ${quote(wanted)} is taken or cannot be one`);
    if (isDeclaredPublic(operation) || method === "OPTIONS")
      notes.push(`${key} needs a token, as every route does. To open it, pass it to allowPublic()`);
    if (isMap(fields.callbacks))
      leftOut.push({
        what: `the callbacks of ${what}`,
        reason: "the API sends them, and does not serve them",
      });
  }
  const bases = (Array.isArray(root.servers) ? root.servers : []).map((server) => asText(server?.url) ?? "");
  const base = bases.map((url) => url.replace(/^([^/]*\/\/)?[^/]*|\/$/g, "")).find(Boolean);
  if (base)
    notes.push(`the routes lack the servers' base path ${base}: make it a stage or a domain's mapping`);
  return { routes, leftOut, notes };
}

function whyNoRoute(key: string): string | undefined {
  const [method = ""] = key.split(" ");
  const parameters = parametersOf(key);
  if (!isRouteKey(`${method} /`)) return `API Gateway has no ${method} routes`;
  if (!isRouteKey(key) || printable(key) !== key)
    return "a route's path starts with a slash, has no space, ? or #, and its parameters are whole segments with plain names";
  if (new Set(parameters).size < parameters.length) return "two of its parameters have one name";
  return undefined;
}

const sameAs = (other: string | undefined): string | undefined => other && `it is the same route as ${other}`;
const shapeOf = (text: string): string => text.replace(PARAMETER, "{$2}");
/** The path up to its last parameter, which names the resource. */
const ownerOf = (path: string): string => shapeOf(path).replace(/[^}]*$/, "");

const isActionId = (id: string): boolean =>
  id !== "" && id.length <= SERVICE_LIMITS.actionIdLength && printable(id) === id && id.normalize() === id;

const pascal = (text: string): string =>
  (
    text
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .match(/[A-Za-z0-9]+/g) ?? []
  )
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join("")
    .slice(0, 80);

function nameOf({ method, path }: Operation): string {
  return method.toLowerCase() + (pascal(path.replace(PARAMETER, "by $1")) || "Root");
}

function unused(name: string, taken: Set<string>): string {
  let free = name;
  for (let suffix = 2; taken.has(free); suffix++) free = `${name}${suffix}`;
  taken.add(free);
  return free;
}

/**
 * By `ownerOf`. Two paths never share a type: `/pets/1` and `/shops/2/pets/1` have different ids, so a forbid
 * that names one would silently miss the other.
 */
function typesOf(paths: readonly string[]): Map<string, string> {
  const [types, taken] = [new Map<string, string>(), new Set<string>()];
  const owners = [...new Set(paths.map(ownerOf))].filter(Boolean);
  for (const owner of owners.sort((a, b) => a.split("/").length - b.split("/").length)) {
    const nouns = [...owner.matchAll(/([^/{}]+)\/\{/g)].map(([, noun = ""]) => singular(pascal(noun)));
    const last = nouns.at(-1) ?? "";
    // Only a top-level path can give the id of a caller or of a group.
    const isNested = owner.indexOf("{") < owner.lastIndexOf("{");
    const name = taken.has(last) || (isNested && /^(User|Group)$/.test(last)) ? nouns.join("") : last;
    const isUsable =
      /^[A-Z]/.test(name) && !RESERVED.test(name) && !(isNested && /^(User|Group)$/.test(name));
    types.set(
      owner,
      unused(isUsable ? name.slice(0, 150) : `${/^[A-Z]/.test(name) ? name : ""}Resource`, taken),
    );
  }
  return types;
}
