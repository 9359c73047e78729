/** Works back from a question to the HTTP request that makes the authorizer ask it. */

import type { Route, Routes, ValueSource } from "../../model/authorizer/handler-config";
import { isGreedyIn, isSafeParameter, PARAMETER, parametersOf } from "../../model/authorizer/route-keys";
import type { Question } from "../../model/decide/decider";
import { asEntityRef, asExtension, type CedarValue, canonical } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import { sameUid } from "../../model/uid";

export interface ApiRequest {
  readonly method: string;
  /** The URL-encoded path, with its query string. */
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
}

const READING_METHODS = ["GET", "HEAD"];

export const isReading = ({ method }: ApiRequest): boolean => READING_METHODS.includes(method);

/** Returns nothing if no route can ask this question. If several can, a GET or HEAD route is preferred. */
export function requestFor(
  question: Question,
  entities: EntityGraph,
  routes: Routes,
): ApiRequest | undefined {
  const requests = Object.entries(routes).flatMap(
    ([key, route]) => requestOnRoute(key, route, question, entities, routes) ?? [],
  );
  return requests.find(isReading) ?? requests[0];
}

function requestOnRoute(
  key: string,
  route: Route,
  question: Question,
  entities: EntityGraph,
  routes: Routes,
): ApiRequest | undefined {
  const [given, template] = key.split(" ");
  const method =
    given === "ANY" ? ["GET", "POST", "PUT"].find((each) => !routes[`${each} ${template}`]) : given;
  const { action, resource, context } = question;
  if (!method || !template || !sameUid(route.action, action) || route.resource.type !== resource.type) return;
  if (Object.keys(context).some((name) => !Object.hasOwn(route.context, name))) return;

  const parts = { path: new Map<string, string>(), query: new Map(), header: new Map() };
  /** Puts a value in the part of the request that the route reads it from. Returns false if that cannot be done. */
  const supply = (source: ValueSource, value: CedarValue | undefined): boolean => {
    if ("value" in source) return canonical(source.value) === canonical(value);
    if ("request" in source) return source.request === "method" && value === method;
    const [[place, name]] = Object.entries(source) as [[keyof typeof parts | "claim", string]];
    if (place === "claim") return false;
    if (value === undefined) return place !== "path" && !("default" in source);
    const text = asEntityRef(value)?.id ?? asExtension(value)?.arg ?? String(value);
    if (place === "header" && !/^[!-~]([ -~]*[!-~])?$/.test(text)) return false;
    return (parts[place].get(name) ?? text) === text && Boolean(parts[place].set(name, text));
  };
  const { id } = route.resource;
  const wanted =
    typeof id === "string" ? parametersIn(resource.id, id, template) : [[id, resource.id] as const];
  const fields = Object.entries(route.context).map(([name, source]) => [source, context[name]] as const);
  const attributes = Object.entries(route.resource.attributes ?? {}).map(
    ([name, source]) => [source, entities.get(resource)?.attrs[name]] as const,
  );
  if (!wanted || ![...wanted, ...fields, ...attributes].every(([source, value]) => supply(source, value)))
    return;

  // The authorizer refuses an unsafe id without asking the store, and that 403 would be mistaken for the policies'
  // denial.
  const isFilled = (name: string): boolean =>
    isSafeParameter(parts.path.get(name) ?? "", isGreedyIn(template, name));
  if (!parametersOf(template).every(isFilled)) return;
  const path = template.replace(PARAMETER, (_, name: string) =>
    encodeURIComponent(parts.path.get(name) ?? "").replaceAll("%2F", "/"),
  );
  const query = [...parts.query].map((pair) => pair.map(encodeURIComponent).join("=")).join("&");
  return { method, path: query ? `${path}?${query}` : path, headers: Object.fromEntries(parts.header) };
}

/** The path parameters with which a template such as `{team}/{id}` gives this id. */
function parametersIn(id: string, idTemplate: string, path: string) {
  const names = parametersOf(idTemplate);
  const pattern = idTemplate
    .split(/\{[^}]*\}/)
    .map((text) => text.replace(/\W/g, "\\$&"))
    .reduce(
      (before, text, at) => `${before}${isGreedyIn(path, names[at - 1] ?? "") ? "(.+)" : "([^/]+)"}${text}`,
    );
  const values = new RegExp(`^${pattern}$`, "s").exec(id)?.slice(1);
  return values?.map((value, at) => [{ path: names[at] ?? "" }, value] as const);
}
