/** Finds the operations of an OpenAPI 3 or Swagger 2 document. Only the `$ref`s that lead to one are followed. */
import { unescape as percentDecode } from "node:querystring";
import { type DataMap, type DataPath, isAbsent, isMap, own } from "../data";
import type { Place } from "../files/source";
import { LIMITS } from "../limits";
import { quote } from "../text";

export interface Operation {
  /** The HTTP method in capitals, or `ANY` for API Gateway's any-method. */
  readonly method: string;
  readonly path: string;
  readonly fields: DataMap;
}

/** One file of an API's description. A body inside a stack is no file, so it has only a value. */
export interface ApiFile {
  readonly value: unknown;
  placeOf?(path: DataPath): Place;
  /** Reads a file whose name is relative to this one, or says why it cannot. */
  open?(name: string): ApiFile | string;
}

/** A part of the document that might hold an operation, and could not be read. */
interface UnreadPart {
  /** A path or an operation, such as `GET /pets`. */
  readonly what: string;
  readonly reason: string;
  readonly place?: Place;
  /** True if the document itself is wrong, and false if it only uses something that we do not read. */
  readonly isBrokenReference: boolean;
}

/** A value, with the file that its relative references start from. */
interface ApiNode {
  readonly value: unknown;
  readonly file: ApiFile;
  readonly at: DataPath;
}

type Fields = ReadonlyMap<string, ApiNode>;

class UnreadableNode extends Error {
  constructor(
    reason: string,
    readonly node: ApiNode,
    readonly isBrokenReference = false,
  ) {
    super(reason);
  }
}

const METHODS = ["get", "put", "post", "delete", "options", "head", "patch", "trace", "query"];
const ANY_METHOD = "x-amazon-apigateway-any-method";
const OTHER_KEYS = ["summary", "description", "servers", "parameters"];

/** Returns every operation, and every part that might hold one but could not be read. */
export function operationsOf(
  document: DataMap,
  file: ApiFile = { value: document },
): { operations: Operation[]; unread: UnreadPart[] } {
  const [operations, unread]: [Operation[], UnreadPart[]] = [[], []];
  const resolver = new ReferenceResolver();
  const attempt = (what: string, read: () => Fields): Fields | undefined => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof UnreadableNode)) throw error;
      const { message: reason, node, isBrokenReference } = error;
      unread.push({ what, reason, place: node.file.placeOf?.(node.at), isBrokenReference });
      return undefined;
    }
  };

  const paths = { value: document.paths, file, at: ["paths"] };
  for (const [path, item] of attempt("paths", () => resolver.fieldsOf(paths)) ?? []) {
    if (path.startsWith("x-")) continue;
    for (const [key, node] of attempt(path, () => resolver.fieldsOf(item)) ?? []) {
      if (key !== ANY_METHOD && (key.startsWith("x-") || OTHER_KEYS.includes(key))) continue;
      const method = key === ANY_METHOD ? "ANY" : key.toUpperCase();
      const fields = attempt(`${method} ${path}`, () => {
        if (key === ANY_METHOD || METHODS.includes(key.toLowerCase())) return resolver.fieldsOf(node);
        throw new UnreadableNode(`${quote(key)} is no HTTP method`, node);
      });
      if (fields) operations.push({ method, path, fields: plainFields(fields) });
    }
  }
  return { operations, unread };
}

/** Returns the map that a value is or refers to within one document, or else the reason why there is none. */
export function resolve(value: unknown, document: DataMap): DataMap | string {
  try {
    return plainFields(new ReferenceResolver().fieldsOf({ value, file: { value: document }, at: [] }));
  } catch (error) {
    if (error instanceof UnreadableNode) return error.message;
    throw error;
  }
}

/** `security: []` is how a document says that anyone may call an operation. */
export const isDeclaredPublic = ({ fields: { security } }: Operation): boolean =>
  Array.isArray(security) && security.length === 0;

const plainFields = (fields: Fields): DataMap =>
  Object.fromEntries([...fields].map(([key, { value }]) => [key, value]));

const childOf = ({ file, at }: ApiNode, key: string, value: unknown): ApiNode => ({
  value,
  file,
  at: [...at, key],
});

class ReferenceResolver {
  private readonly resolved = new Map<DataMap, Fields>();

  /** Returns the fields of a map, with those that its `$ref` brings in. A key beside the `$ref` wins. */
  fieldsOf(node: ApiNode, followed: readonly DataMap[] = []): Fields {
    const map = isAbsent(node.value) ? {} : node.value;
    if (!isMap(map)) throw new UnreadableNode("it is not a map", node);
    const known = this.resolved.get(map);
    if (known) return known;
    const fields = new Map(
      "$ref" in map ? this.fieldsOf(this.targetOf(node, map, followed), [...followed, map]) : [],
    );
    for (const [key, value] of Object.entries(map))
      if (key !== "$ref") fields.set(key, childOf(node, key, value));
    this.resolved.set(map, fields);
    return fields;
  }

  private targetOf(node: ApiNode, map: DataMap, followed: readonly DataMap[]): ApiNode {
    const { $ref } = map;
    const place = childOf(node, "$ref", $ref);
    if (typeof $ref !== "string")
      throw new UnreadableNode("its $ref is not text: put it in quotes", place, true);
    const refusal = (reason: string, isBroken = true): UnreadableNode =>
      new UnreadableNode(`its $ref ${quote($ref)} ${reason}`, place, isBroken);
    if (followed.includes(map)) throw refusal("leads back to itself, in a cycle");
    if (followed.length > LIMITS.nesting) throw refusal(`follows more than ${LIMITS.nesting} others`);

    const [address = "", pointer = ""] = $ref.split(/#(.*)/s);
    const name = percentDecode(address).replaceAll("\\", "/");
    if (/^([a-z][a-z\d+.-]+:|\/\/)/i.test(name))
      throw refusal("is a URL, which is never fetched: save the file, and refer to it by its path", false);
    const file = name === "" ? node.file : node.file.open?.(name);
    if (file === undefined) throw refusal("leads out of the file: bundle the files into one", false);
    if (typeof file === "string") throw refusal(file);

    let target: ApiNode = { value: file.value, file, at: [] };
    for (const step of stepsOf(pointer)) {
      const { value } = target;
      const direct = isMap(value) || Array.isArray(value) ? own(value as DataMap, step) : undefined;
      // A pointer may pass through a map that is itself a reference.
      const isReference = direct === undefined && isMap(value) && "$ref" in value;
      const next = isReference
        ? this.fieldsOf(target, [...followed, map]).get(step)
        : childOf(target, step, direct);
      if (next?.value === undefined) throw refusal(`leads nowhere: there is no ${quote(step)}`);
      target = next;
    }
    if (!isMap(target.value)) throw refusal("leads to something that is not a map");
    return target;
  }
}

/** Splits the JSON Pointer in a URL's fragment. Many files leave out its first slash. */
function stepsOf(pointer: string): string[] {
  const steps = percentDecode(pointer).replace(/^\//, "");
  return steps === "" ? [] : steps.split("/").map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}
