import { randomUUID } from "node:crypto";
import type { HttpRequest } from "../loopback";
import { type Api, Rejection, type Route, type RoutedRequest } from "./api";

const LONGEST_REST_ARN = 1600;

export function route(api: Api, request: HttpRequest): RoutedRequest {
  const [, sent = "", query = ""] = /^([^?]*)\??(.*)$/s.exec(request.url) ?? [];
  const stage =
    api.stages.find(({ name }) => sent.split("/")[1] === name) ??
    api.stages.find(({ name }) => name === "$default");
  const below = !stage || stage.name === "$default" ? sent : sent.slice(stage.name.length + 1) || "/";
  const [found] = (stage?.routes ?? [])
    .filter(({ method }) => method === request.method || method === "ANY")
    .sort((a, b) => rank(a).localeCompare(rank(b)))
    .flatMap((route) => {
      const parameters = match(route.path, below);
      return parameters ? [{ route, parameters }] : [];
    });
  if (!stage || !found) {
    throw api.isHttp
      ? new Rejection(404, "Not Found")
      : new Rejection(403, "Missing Authentication Token", "MissingAuthenticationTokenException");
  }
  if (!api.isHttp && api.executionArn.length + request.method.length + sent.length > LONGEST_REST_ARN) {
    throw new Rejection(414, "Request-URI Too Long");
  }
  const decode = api.isHttp ? decodeAsHttpApi : (text: string) => text;
  return {
    api,
    stage: stage.name,
    route: found.route,
    request,
    requestId: randomUUID(),
    fullPath: decode(sent),
    path: decode(below),
    parameters: Object.fromEntries(found.parameters.map(([name, value]) => [name, decode(value)])),
    query,
  };
}

/**
 * Gives a sort key that puts fixed text before a parameter, a parameter before a greedy one, and a verb before ANY.
 */
function rank({ path, method }: Route): string {
  if (path === "$default") return "9";
  const segments = path.split("/").map((part) => (part.endsWith("+}") ? 3 : part.startsWith("{") ? 2 : 1));
  return `${Number(path.endsWith("+}"))}${segments.join("")}${Number(method === "ANY")}`;
}

function match(template: string, path: string): [string, string][] | undefined {
  if (template === "$default") return [];
  const segments = path.split("/");
  const parameters: [string, string][] = [];
  for (const part of template.split("/")) {
    const [, name, isGreedy] = /^\{(.+?)(\+)?\}$/.exec(part) ?? [];
    const value = isGreedy ? segments.splice(0).join("/") : segments.shift();
    if (name && value) parameters.push([name, value]);
    else if (name || value !== part) return undefined;
  }
  return segments.length === 0 ? parameters : undefined;
}

/** An HTTP API decodes a path twice. After the first decoding, it drops everything from a question mark on. */
function decodeAsHttpApi(text: string): string {
  try {
    return decodeURIComponent(decodeURIComponent(text).replace(/\?.*/s, ""));
  } catch {
    throw new Rejection(400, "Bad Request");
  }
}
