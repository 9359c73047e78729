/** The namespaces of a schema as they were written, and the checks of them as a whole. */
import { cedarOrFailure, type DetailedError, type SchemaJson } from "../cedar";
import type { DataPath } from "../data";
import { describePlace, type Place, wholeFile } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { count, quote } from "../text";
import { baseName } from "../uid";

/** One namespace of a schema, and where it was written. */
export interface Fragment {
  readonly namespace: string;
  readonly definition: SchemaJson<string>[string];
  /** Returns the place of a path into the definition, or of the nearest value above it. */
  placeOf(path: DataPath): Place;
  /** Finds where a name is written. With a kind, it finds only a use that needs that kind of type. */
  find(name: string, kind?: TypeKind): Place | undefined;
}

export type TypeKind = "entity" | "common";

/** Returns the place of a path whose first step is a namespace. */
export function locate(fragments: readonly Fragment[], [namespace, ...path]: DataPath): Place {
  const fragment = fragments.find((each) => each.namespace === namespace) ?? fragments[0];
  return fragment?.placeOf(path) ?? wholeFile("schema");
}

function declarationsOf({ definition, placeOf }: Fragment): Declaration[] {
  const texts = (value: unknown): string[] =>
    typeof value === "object" && value !== null ? Object.values(value).flatMap(texts) : [String(value)];
  return (["commonTypes", "entityTypes", "actions"] as const).flatMap((kind) =>
    Object.entries(definition[kind] ?? {}).map(([name, value]) => ({
      name: kind === "commonTypes" ? name : undefined,
      parts: texts(value),
      place: () => placeOf([kind, name]),
    })),
  );
}

/** Reports Cedar's errors in the joined schema, and returns whether there were none. */
export function checkFragments(
  json: SchemaJson<string>,
  fragments: readonly Fragment[],
  findings: Findings,
): boolean {
  const errorsBefore = findings.errorCount;
  for (const fragment of fragments) {
    const first = fragments.find(({ namespace }) => namespace === fragment.namespace) ?? fragment;
    if (first === fragment) continue;
    reportRepeatedNamespace(fragment.namespace, first.placeOf([]), fragment.placeOf([]), findings);
  }
  if (!isWithinExpansionLimit(fragments.flatMap(declarationsOf), findings)) return false;
  const answer = cedarOrFailure((engine) => engine.checkParseSchema(json));
  for (const error of answer.type === "failure" ? answer.errors : []) {
    if (!reportMalformed(error, fragments, findings))
      reportByName(error, fragments, locate(fragments, []), findings);
  }
  return findings.errorCount === errorsBefore;
}

export function reportRepeatedNamespace(
  namespace: string,
  first: Place,
  second: Place,
  findings: Findings,
): void {
  const what = namespace === "" ? "a schema with no namespace" : `the namespace ${quote(namespace)}`;
  const hint = "keep each namespace in one file, and any converted copy outside the folder";
  findings.error(second, `${what} is also in ${describePlace(first)}`, hint);
}

const KINDS = { commonTypes: "type", entityTypes: "entity type", actions: "action" } as const;

/** Cedar names only the faulty field, which many types have. So we try each declaration alone, and then each type in it. */
function reportMalformed(error: DetailedError, fragments: readonly Fragment[], findings: Findings): boolean {
  if (!/\b(missing|unknown|duplicate) field|invalid (type|value)/.test(error.message)) return false;
  const [, unknownField] = /unknown field `(.*?)`/.exec(error.message) ?? [];
  const failsAlike = (declarations: object): boolean => {
    const answer = cedarOrFailure((engine) =>
      engine.checkParseSchema({ X: { entityTypes: {}, actions: {}, ...declarations } }),
    );
    return answer.type === "failure" && answer.errors.some(({ message }) => message === error.message);
  };
  const failsAsAttribute = (a: unknown): boolean =>
    failsAlike({ commonTypes: { T: { type: "Record", attributes: { a } } } });
  for (const { definition, placeOf } of fragments) {
    for (const kind of Object.keys(KINDS) as (keyof typeof KINDS)[]) {
      for (const [name, declared] of Object.entries(definition[kind] ?? {})) {
        if (!failsAlike({ [kind]: { [name]: declared } })) continue;
        const parts = partsOf(declared);
        const type = parts.findLast(({ value, path }) => isTypePosition(path) && failsAsAttribute(value));
        const field = partsOf(type ? type.value : declared).find(
          ({ path }) => path.at(-1) === unknownField && (!type || path.length === 1),
        );
        const path = [...(type?.path ?? []), ...(field?.path ?? [])];
        const isExtra = unknownField !== undefined && error.message.endsWith("there are no fields");
        const message = isExtra
          ? `unknown field \`${unknownField}\`, which this type does not take`
          : plainMessage(error);
        const hint = isExtra
          ? "remove it. An attribute's name is its key, and only an Entity or an Extension has a name of its own"
          : error.help;
        findings.error(
          placeOf([kind, name, ...path]),
          `the ${KINDS[kind]} ${quote(name)}: ${message}`,
          hint ?? GENERAL_HINT,
        );
        return true;
      }
    }
  }
  return false;
}

/** Whether a path into a declaration leads to an attribute's type, or to the type of a set's elements. */
const isTypePosition = (path: DataPath): boolean => path.at(-2) === "attributes" || path.at(-1) === "element";

const GENERAL_HINT = "compare it with Cedar's schema format";

const plainMessage = ({ message }: DetailedError): string =>
  message.replace(/^failed to parse schema from \w+: (error parsing schema: )?/, "");

/** Cedar gives no position for a fault in JSON or for an unresolved name, so we look for the name that it quotes. */
export function reportByName(
  error: DetailedError,
  fragments: readonly Pick<Fragment, "find">[],
  fallback: Place,
  findings: Findings,
): void {
  const { message, help } = error;
  const written =
    /(?:resolve types?|undeclared actions?): ([^,]+)/.exec(message) ?? /`([^`]+)`/.exec(message);
  const name = written?.[1] ?? "";
  const spellings = [name, /"(.*)"$/.exec(name)?.[1] ?? baseName(name)];
  const find = (kind?: TypeKind): Place | undefined =>
    spellings.flatMap((spelling) => fragments.flatMap((each) => each.find(spelling, kind) ?? []))[0];
  const kind = /declared as an? (entity|common) type/.exec(help ?? "")?.[1] as TypeKind | undefined;
  const cure = kind && `${help}. ${CURES[kind](quote(name))}`;
  reportSchemaError(error, (kind && find(kind)) ?? find() ?? fallback, findings, cure);
}

const CURES = {
  entity: (name: string) =>
    `If it is a common type, it cannot be a parent, a principal or a resource, and an attribute in JSON takes it as {"type": ${name}}`,
  common: (name: string) =>
    `If it is an entity type, an attribute in JSON takes it as {"type": "Entity", "name": ${name}}`,
};

export function reportSchemaError(
  error: DetailedError,
  place: Place,
  findings: Findings,
  fix?: string,
): void {
  const hint = fix ?? error.help ?? error.sourceLocations?.[0]?.label;
  findings.error(place, plainMessage(error), hint ?? GENERAL_HINT);
}

// A common type is expanded at each use, so a short schema can stand for a vast one. The code below limits that.

export interface Declaration {
  /** The name, if this declares a common type. */
  readonly name?: string;
  /** The names of the types that it is made of, with repeats. */
  readonly parts: readonly string[];
  readonly place: () => Place;
}

/** Estimates the expanded size from names alone, since this must run before Cedar parses the schema. */
export function isWithinExpansionLimit(declarations: readonly Declaration[], findings: Findings): boolean {
  const commonTypes = new Map(declarations.map((each) => [each.name, each]));
  const measured = new Map<Declaration, { size: number; depth: number }>();
  const measure = (declaration: Declaration, above: number): { size: number; depth: number } => {
    const known = measured.get(declaration);
    if (known || above > LIMITS.nesting) return known ?? { size: 1, depth: above };
    // A cycle ends here, and is Cedar's to report.
    measured.set(declaration, { size: 1, depth: 0 });
    const total = { size: 0, depth: 0 };
    for (const part of declaration.parts) {
      const common = commonTypes.get(baseName(part));
      const { size, depth } = common ? measure(common, above + 1) : { size: 1, depth: 0 };
      total.size += size;
      total.depth = Math.max(total.depth, depth + 1);
    }
    measured.set(declaration, total);
    return total;
  };

  let types = 0;
  for (const declaration of declarations) {
    const { size, depth } = measure(declaration, 0);
    types += size;
    if (types <= LIMITS.schemaTypes && depth <= LIMITS.nesting) continue;
    const limit = depth > LIMITS.nesting ? count(LIMITS.nesting, "level") : count(LIMITS.schemaTypes, "type");
    findings.error(
      declaration.place(),
      `common types expand past the limit of ${limit}`,
      "refer to entities instead",
    );
    return false;
  }
  return true;
}

/** Lists a JSON value and everything inside it, each with its path, outer values first. */
export function partsOf(value: unknown, path: DataPath = []): { value: unknown; path: DataPath }[] {
  const members = typeof value === "object" && value !== null ? Object.entries(value) : [];
  const inner = members.flatMap(([key, member]) =>
    partsOf(member, [...path, Array.isArray(value) ? Number(key) : key]),
  );
  return [{ value, path }, ...inner];
}
