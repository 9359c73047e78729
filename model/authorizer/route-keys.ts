/** Parses route keys such as `GET /documents/{id}`, and checks the ids that their paths carry. */
import type { Routes } from "./handler-config";

export const PARAMETER = /\{([\w.-]+)(\+?)\}/g;

export const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

const ROUTE_KEY =
  /^(\$default|(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS|ANY) (\/|(\/([^\s/{}?#]+|\{[\w.-]+\}|\{[\w.-]+\+\}$))+))$/;

export const isRouteKey = (key: string): boolean => ROUTE_KEY.test(key);

export const parametersOf = (template: string): string[] =>
  [...template.matchAll(PARAMETER)].map(([, name = ""]) => name);

/** `$default` takes any method. */
export function splitRouteKey(key: string): [method: string, path: string] {
  const [method = "", path] = key.split(" ");
  return path === undefined ? ["ANY", key] : [method, path];
}

/** A method's own entry wins over `ANY`, as at the gateway. */
export function findRouteKey(routes: Routes, method: string, path: string): string | undefined {
  const keys = path === "$default" ? [path] : [`${method} ${path}`, `ANY ${path}`];
  return keys.find((each) => Object.hasOwn(routes, each));
}

const SAFE_SEGMENT = /^(?! )([\p{L}\p{M}\p{N} _.~@:+=,|()'!&$[\]-]|(?=\P{ASCII})[\p{P}\p{S}])+(?<! )$/u;
/** Some frameworks fold a character into the one that it resembles, and a bad byte into U+FFFD. */
const UNSAFE_WHEN_FOLDED = /^\.\.?$|[%/;?#*\\\u2044\u2215\u2216\ufffd]/u;

/**
 * Whether a backend is sure to read a decoded parameter as we do. Gateways and frameworks differ over
 * `%`, `/`, `;` and `..`, and a decision about one id must not open another.
 */
export function isSafeParameter(value: string, isGreedy: boolean): boolean {
  return (isGreedy ? value.split("/") : [value]).every(
    (segment) => SAFE_SEGMENT.test(segment) && !UNSAFE_WHEN_FOLDED.test(segment.normalize("NFKC")),
  );
}

export const isGreedyIn = (key: string, parameter: string): boolean => key.endsWith(`{${parameter}+}`);

/** Whether the gateway sends this route the requests for paths that have no route of their own. */
export const isCatchAll = (key: string): boolean => key === "$default" || key.endsWith("+}");
