/** Turns an API's operations into the actions, resource types and routes of a first model. */
import { singular } from "pluralize";
import type { Operation } from "../../model/authorizer/open-api";
import { isRouteKey, PARAMETER, parametersOf } from "../../model/authorizer/route-keys";
import { distinct, groupBy } from "../../model/collections";
import { asText, isMap } from "../../model/data";
import type { Findings } from "../../model/findings";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { printable, quote } from "../../model/text";
import { type ApiDescription, type LeftOut, readApi } from "./api-file";

export interface OutlinedRoute {
  readonly key: string;
  readonly action: string;
  readonly resource: { readonly type: string; readonly id: string };
}

interface Outline {
  readonly routes: readonly OutlinedRoute[];
  readonly leftOut: readonly LeftOut[];
  /** Each note tells of a place where the result differs from what the file says. */
  readonly notes: readonly string[];
}

/** The resource of a route whose path has no parameter. */
const WHOLE_API = { type: "Api", id: "main" };
const RESERVED = /^(Action|Api|Bool|Boolean|Entity|EntityOrCommon|Extension|Long|Record|Set|String)$/;

export function readOutline(path: string, findings: Findings): Outline | undefined {
  const api = readApi(path, findings);
  if (!api) return undefined;
  const outline = outlineOf(api);
  if (outline.routes.length > 0) return outline;
  const [first] = outline.leftOut;
  const hint = first ? `${first.what}: ${first.reason}` : "add one under paths";
  return findings.error(api.place, "no operation here can be a route", hint);
}

function outlineOf(api: ApiDescription): Outline {
  const [leftOut, notes] = [[...api.leftOut], [] as string[]];
  const [keysByShape, parameterNames] = [new Map<string, string>(), new Map<string, string>()];
  const actions = new Set<string>();
  const named = api.operations.flatMap((operation) => {
    const { method, path, fields } = operation;
    const what = `${method} ${path}`;
    // An HTTP API exports its default route as this path.
    const written = what === "ANY /$default" ? "$default" : what.replace(/(?<! )\/$/, "");
    const twin = keysByShape.get(shapeOf(written));
    const reason = whyNoRoute(method, written) ?? (twin && `it is the same route as ${twin}`);
    if (reason) {
      leftOut.push({ what, reason });
      return [];
    }
    const key = withSharedParameterNames(written, parameterNames);
    keysByShape.set(shapeOf(key), key);
    const id = asText(fields.operationId)?.trim() ?? "";
    const action = unusedName(isActionId(id) && !actions.has(id) ? id : actionNameOf(operation), actions);

    if (path.length > 1 && path.endsWith("/"))
      notes.push(`${what} is the route ${key}, since a route cannot end with a slash`);
    if (key !== written)
      notes.push(
        `${what} is the route ${key}, since a REST API takes one name for a parameter that paths share. Your backend gets it by that name`,
      );
    if (id && id !== action)
      notes.push(`${what} has the action ${action}, since ${quote(id)} is taken or cannot be one`);
    if (api.publicOperations.has(operation) || method === "OPTIONS")
      notes.push(`${key} needs a token, as every route does. To open it, pass it to allowPublic()`);
    if (isMap(fields.callbacks))
      leftOut.push({
        what: `the callbacks of ${what}`,
        reason: "the API sends them, and does not serve them",
      });
    return [{ key, action }];
  });

  const types = resourceTypesOf(named.map(({ key }) => resourcePathOf(key)));
  const routes = named.map(({ key, action }) => {
    const type = types.get(resourcePathOf(key));
    const id = parametersOf(key).map((name) => `{${name}}`);
    return { key, action, resource: type ? { type, id: id.join("/") } : WHOLE_API };
  });
  const base = api.basePath
    ? [`the routes lack the servers' base path ${api.basePath}: make it a stage or a domain's mapping`]
    : [];
  return { routes, leftOut, notes: [...notes, ...notesOnTypes(types), ...base] };
}

function whyNoRoute(method: string, key: string): string | undefined {
  const parameters = parametersOf(key);
  if (!isRouteKey(`${method} /`)) return `API Gateway has no ${method} routes`;
  if (!isRouteKey(key) || printable(key) !== key)
    return "a route's path starts with a slash, has no space, ? or #, and its parameters are whole segments with plain names";
  if (new Set(parameters).size < parameters.length) return "two of its parameters have one name";
  return undefined;
}

/** Drops the parameters' names, which the gateway ignores when it matches a request. */
const shapeOf = (text: string): string => text.replace(PARAMETER, "{$2}");

/** Returns a route's path up to its last parameter, which is the part that names the resource. */
const resourcePathOf = (key: string): string => key.slice(key.indexOf(" ") + 1, key.lastIndexOf("}") + 1);

/** A REST API refuses `/pets/{id}` beside `/pets/{pet_id}/photos`, so the first name at each position wins. */
function withSharedParameterNames(key: string, namesByPosition: Map<string, string>): string {
  const taken = new Set<string>();
  return key.replace(PARAMETER, (whole, name: string, greedy: string, offset: number) => {
    const position = shapeOf(key.slice(key.indexOf(" "), offset + whole.length));
    const shared = unusedName(namesByPosition.get(position) ?? name, taken);
    namesByPosition.set(position, shared);
    return `{${shared}${greedy}}`;
  });
}

const isActionId = (id: string): boolean =>
  id !== "" && id.length <= SERVICE_LIMITS.actionIdLength && printable(id) === id && id.normalize() === id;

function pascalCase(text: string): string {
  const words =
    text
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .match(/[A-Za-z0-9]+/g) ?? [];
  return words
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join("")
    .slice(0, 80);
}

function actionNameOf({ method, path }: Operation): string {
  return method.toLowerCase() + (pascalCase(path.replace(PARAMETER, "by $1")) || "Root");
}

function unusedName(name: string, taken: Set<string>): string {
  let free = name;
  for (let suffix = 2; taken.has(free); suffix++) free = `${name}${suffix}`;
  taken.add(free);
  return free;
}

const nounOf = (segment: string): string => singular(pascalCase(segment));

/** Returns the noun before each parameter: `/teams/{t}/notes/{n}` gives Team and Note. */
const nounsOf = (path: string): string[] =>
  [...path.matchAll(/([^/{}]+)\/\{/g)].map(([, segment = ""]) => nounOf(segment));

/**
 * Gives each resource path an entity type. `/admin/carts/{id}` shares the type of `/carts/{id}`, so that one forbid
 * covers both. `/shops/{shop}/carts/{id}` does not, since its ids have another form.
 */
function resourceTypesOf(paths: readonly string[]): Map<string, string> {
  const [typesByPath, typesByShape] = [new Map<string, string>(), new Map<string, string>()];
  const taken = new Set<string>();
  const shapes = [...new Set(paths)].filter(Boolean).map((path) => {
    const unversioned = shapeOf(path).replace(/^(\/api)?\/v\d[\w.]*(?=\/[^{])/, "");
    return {
      path,
      segments: unversioned
        .split("/")
        .slice(1)
        .map((each) => nounOf(each) || each),
    };
  });
  for (const { path, segments } of shapes.sort((a, b) => a.segments.length - b.segments.length)) {
    const fixedCount = segments.findIndex((segment) => segment.startsWith("{"));
    const endings = segments.slice(0, Math.max(1, fixedCount)).map((_, at) => segments.slice(at).join("/"));
    const type =
      endings.map((ending) => typesByShape.get(ending)).find(Boolean) ??
      unusedName(typeNameOf(path, taken), taken);
    typesByShape.set(segments.join("/"), type);
    typesByPath.set(path, type);
  }
  return typesByPath;
}

function typeNameOf(path: string, taken: ReadonlySet<string>): string {
  const nouns = nounsOf(path);
  const isNested = parametersOf(path).length > 1;
  // Only a top-level path can give the id of a caller or of a group.
  const isFree = (name: string): boolean => !taken.has(name) && !(isNested && /^(User|Group)$/.test(name));
  const wholePath = shapeOf(path).split("/").map(nounOf).join("");
  const name = [nouns.at(-1) ?? "", nouns.join(""), wholePath].find(isFree) ?? `${nouns.join("")}Resource`;
  if (!/^[A-Z]/.test(name)) return "Resource";
  return RESERVED.test(name) ? `${name}Resource` : name.slice(0, 150);
}

/** Only the API's author knows whether two paths that end in the same noun lead to the same things. */
function notesOnTypes(typesByPath: ReadonlyMap<string, string>): string[] {
  const entries = [...typesByPath].map(([path, type]) => ({ path, type }));
  const shared = [...groupBy(entries, ({ type }) => type)]
    .filter(([, alike]) => alike.length > 1)
    .map(
      ([type, alike]) =>
        `${alike.map(({ path }) => path).join(" and ")} share the type ${type}, so one policy covers them. If they are different things, give each a type in the schema and the routes`,
    );
  const apart = [
    ...groupBy(
      distinct(entries, ({ type }) => type),
      ({ path }) => nounsOf(path).at(-1),
    ),
  ]
    .filter(([noun, alike]) => noun && alike.length > 1)
    .map(
      ([, alike]) =>
        `${alike.map(({ path, type }) => `${path} has the type ${type}`).join(", and ")}, so a forbid on one misses the rest. If they are the same things, give them one type and one form of id in the routes`,
    );
  return [...shared, ...apart];
}
