/** The namespaces of a schema as they were written, and the checks of them as a whole. */
import { CedarCrash, cedar, type DetailedError, type SchemaJson } from "../cedar";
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
  /** The place of a path into the definition, or of the nearest thing to it. */
  placeOf(path: DataPath): Place;
  /** Where this name is written, if it is. */
  find(name: string): Place | undefined;
}

/** The place of a path that starts with a namespace. */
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

/** Whether Cedar accepts the fragments as one schema. */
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
  try {
    const answer = cedar((engine) => engine.checkParseSchema(json));
    for (const error of answer.type === "failure" ? answer.errors : []) {
      const finders = fragments.map(({ find }) => find);
      const culprit = findMalformed(error, fragments);
      if (culprit)
        reportSchemaError(
          { ...error, message: `${culprit.what}: ${plainMessage(error)}` },
          culprit.place,
          findings,
        );
      else reportSchemaError(error, findNamed(error, finders) ?? locate(fragments, []), findings);
    }
  } catch (error) {
    if (!(error instanceof CedarCrash)) throw error;
    findings.error(locate(fragments, []), error.message, "flatten the schema's types");
  }
  return findings.errorCount === errorsBefore;
}

export function reportRepeatedNamespace(
  namespace: string,
  first: Place,
  second: Place,
  findings: Findings,
): void {
  const message = `the namespace ${quote(namespace)} is also in ${describePlace(first)}`;
  findings.error(
    second,
    message,
    "keep each namespace in one file, and any converted copy outside the folder",
  );
}

const KINDS = { commonTypes: "type", entityTypes: "entity type", actions: "action" } as const;

/** A fault of form names a field that many declarations have, so each is tried alone. */
function findMalformed(
  { message }: DetailedError,
  fragments: readonly Fragment[],
): { what: string; place: Place } | undefined {
  if (!/\b(missing|unknown|duplicate) field|invalid (type|value)/.test(message)) return undefined;
  const [, stray] = /unknown field `(.*?)`/.exec(message) ?? [];
  for (const { namespace, definition, placeOf } of fragments) {
    for (const kind of Object.keys(KINDS) as (keyof typeof KINDS)[]) {
      for (const [name, declared] of Object.entries(definition[kind] ?? {})) {
        const alone = { [namespace]: { entityTypes: {}, actions: {}, [kind]: { [name]: declared } } };
        const answer = cedar((engine) => engine.checkParseSchema(alone));
        if (answer.type === "failure" && answer.errors.some((other) => other.message === message))
          return {
            what: `the ${KINDS[kind]} ${quote(name)}`,
            place: placeOf([kind, name, ...(pathTo(stray, declared) ?? [])]),
          };
      }
    }
  }
  return undefined;
}

const plainMessage = ({ message }: DetailedError): string =>
  message.replace(/^failed to parse schema from \w+: (error parsing schema: )?/, "");

/** Cedar gives no position for a fault in JSON or an unresolved name, but it does say the name. */
export function findNamed(
  { message }: DetailedError,
  finders: readonly Fragment["find"][],
): Place | undefined {
  const written =
    /(?:resolve types?|undeclared actions?): ([^,]+)/.exec(message) ?? /`([^`]+)`/.exec(message);
  const name = written?.[1] ?? "";
  const spellings = [name, /"(.*)"$/.exec(name)?.[1] ?? name.slice(name.lastIndexOf(":") + 1)];
  return spellings.flatMap((spelling) => finders.flatMap((find) => find(spelling) ?? []))[0];
}

export function reportSchemaError(
  error: DetailedError,
  place: Place,
  findings: Findings,
  fix?: string,
): void {
  const hint = fix ?? error.help ?? error.sourceLocations?.[0]?.label;
  findings.error(place, plainMessage(error), hint ?? "compare it with Cedar's schema format");
}

// Whatever walks a type meets a common type once for each use, so a short schema can stand for a vast one.

export interface Declaration {
  /** Of a common type. */
  readonly name?: string;
  /** The names of the types that it is made of, with repeats. */
  readonly parts: readonly string[];
  readonly place: () => Place;
}

/** Goes by names alone, which is all that is known before Cedar has parsed the schema. */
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

/** The way to the first key or text that is this name. */
export function pathTo(name: string | undefined, value: unknown): DataPath | undefined {
  if (typeof value !== "object" || value === null) return value === name ? [] : undefined;
  for (const [key, inner] of Object.entries(value)) {
    const below = key === name ? [] : pathTo(name, inner);
    if (below) return [Array.isArray(value) ? Number(key) : key, ...below];
  }
  return undefined;
}
