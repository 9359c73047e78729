/** Finds the operations of an OpenAPI 3 document, through its local references. */
import { unescape as percentDecode } from "node:querystring";
import { type DataMap, type DataPath, isAbsent, isMap, own } from "../data";
import { quote } from "../text";

export interface Operation {
  /** In capitals. API Gateway's any-method is `ANY`. */
  readonly method: string;
  readonly path: string;
  readonly fields: DataMap;
}

interface Unread {
  /** Such as `GET /pets`. */
  readonly what: string;
  readonly reason: string;
  readonly at: DataPath;
}

const METHODS = ["get", "put", "post", "delete", "options", "head", "patch", "trace", "query"];
const ANY_METHOD = "x-amazon-apigateway-any-method";
const OTHER_KEYS = ["summary", "description", "servers", "parameters"];

/** Whatever might be an operation is in one list or the other. */
export function operationsOf(document: DataMap): { operations: Operation[]; unread: Unread[] } {
  const [operations, unread]: [Operation[], Unread[]] = [[], []];
  for (const [path, given] of Object.entries(isMap(document.paths) ? document.paths : {})) {
    if (path.startsWith("x-") || isAbsent(given)) continue;
    const item = resolve(given, document);
    if (typeof item === "string") {
      unread.push({ what: path, reason: item, at: ["paths", path] });
      continue;
    }
    for (const [key, value] of Object.entries(item)) {
      if (key !== ANY_METHOD && (key.startsWith("x-") || OTHER_KEYS.includes(key))) continue;
      const method = key === ANY_METHOD ? "ANY" : key.toUpperCase();
      const isMethod = key === ANY_METHOD || METHODS.includes(key.toLowerCase());
      const fields = isMethod
        ? resolve(isAbsent(value) ? {} : value, document)
        : `${quote(key)} is no HTTP method`;
      if (typeof fields !== "string") operations.push({ method, path, fields });
      else unread.push({ what: `${method} ${path}`, reason: fields, at: ["paths", path, key] });
    }
  }
  return { operations, unread };
}

/** The map that a value is or refers to, or else why there is none. Keys beside a `$ref` win. */
export function resolve(
  value: unknown,
  document: DataMap,
  followed: readonly string[] = [],
): DataMap | string {
  if (!isMap(value)) return "it is not a map";
  const { $ref, ...beside } = value;
  if ($ref === undefined) return value;
  if (typeof $ref !== "string") return "its $ref is not text: put it in quotes";
  if (!$ref.startsWith("#/"))
    return `its $ref ${quote($ref)} leads out of the file: bundle the files into one`;
  if (followed.includes($ref)) return `its $ref ${quote($ref)} leads back to itself`;
  const target = stepsOf($ref).reduce<unknown>(
    (outer, step) => (typeof outer === "object" && outer !== null ? own(outer as DataMap, step) : undefined),
    document,
  );
  if (target === undefined) return `its $ref ${quote($ref)} leads nowhere`;
  const inner = resolve(target, document, [...followed, $ref]);
  return typeof inner === "string" ? inner : { ...inner, ...beside };
}

/** A JSON Pointer in a URL's fragment. */
function stepsOf(reference: string): string[] {
  return percentDecode(reference.slice(2))
    .split("/")
    .map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}

/** `security: []` is how a document says that anyone may call an operation. */
export const isDeclaredPublic = ({ fields: { security } }: Operation): boolean =>
  Array.isArray(security) && security.length === 0;
