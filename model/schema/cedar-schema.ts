import { CedarCrash, cedar, type DetailedError } from "../cedar";
import { isCertain } from "../files/read-text";
import type { Place, Source } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { codeOf, tokenize } from "../syntax/lexer";
import { punctuationHint } from "../text";
import { cedarString } from "../uid";
import {
  type Declaration,
  type Fragment,
  findNamed,
  isWithinExpansionLimit,
  reportRepeatedNamespace,
  reportSchemaError,
} from "./fragment";

/** The namespaces of schemas in Cedar's own syntax. They may name the types of `others`. */
export function parseTextFragments(
  sources: readonly Source[],
  others: readonly Fragment[],
  findings: Findings,
): Fragment[] {
  const [first] = sources;
  if (!first || !sources.every((source) => isSafeToParse(source, findings))) return [];
  if (!isWithinExpansionLimit(sources.flatMap(declarationsIn), findings)) return [];
  // Cedar resolves names as it converts, so it must see every file at once.
  const text = sources.map((source) => source.text).join("\n");
  const find = (name: string): Place | undefined => sources.flatMap((each) => findName(each, name) ?? [])[0];
  try {
    const answer = cedar((engine) => engine.schemaToJson([text, ...others.map(outline)].join("\n")));
    if (answer.type === "success") {
      return Object.entries(answer.json)
        .filter(([namespace]) => !others.some((other) => other.namespace === namespace))
        .map(([namespace, definition]) => {
          const placeOf: Fragment["placeOf"] = (path) =>
            find(String(path.at(-1) ?? namespace)) ?? first.at(0);
          return { namespace, definition, placeOf, find };
        });
    }
    for (const error of answer.errors) {
      const [, repeated] = /duplicate namespace id: `(.*)`/.exec(error.message) ?? [];
      const [earlier, later] = repeated === undefined ? [] : placesOfNamespace(repeated, sources, others);
      if (repeated !== undefined && earlier && later) {
        reportRepeatedNamespace(repeated, earlier, later, findings);
        continue;
      }
      const isSyntax = error.message.includes("error parsing schema");
      const place = (isSyntax ? placeIn(sources, error) : findNamed(error, [find])) ?? first.at(0);
      reportSchemaError(error, place, findings, punctuationHint(place.source.text.slice(place.offset)));
    }
  } catch (error) {
    if (!(error instanceof CedarCrash)) throw error;
    findings.error(first.at(0), error.message, "flatten the schema's types");
  }
  return [];
}

function placesOfNamespace(name: string, sources: readonly Source[], others: readonly Fragment[]): Place[] {
  const inTexts = sources.flatMap((source) =>
    codeOf(source.text)
      .filter(
        ({ text, start }) =>
          text === "namespace" && /^namespace\s+([\w:]+)/.exec(source.text.slice(start))?.[1] === name,
      )
      .map(({ start }) => source.at(start)),
  );
  return [...others.flatMap(({ namespace, placeOf }) => (namespace === name ? placeOf([]) : [])), ...inTexts];
}

/** Declares a namespace's names and no more, since what it is made of may name types in the text. */
function outline({ namespace, definition }: Fragment): string {
  const namesIn = (map: object = {}): string[] => Object.keys(map ?? {}).filter((name) => /^\w+$/.test(name));
  const body = [
    ...namesIn(definition.entityTypes).map((name) => `entity ${name};`),
    ...namesIn(definition.commonTypes).map((name) => `type ${name} = {};`),
    ...Object.keys(definition.actions ?? {}).map((id) => `action ${cedarString(id)};`),
  ].join(" ");
  return namespace === "" ? body : `namespace ${namespace} { ${body} }`;
}

function isSafeToParse(source: Source, findings: Findings): boolean {
  let depth = 0;
  for (const { kind, text, start } of tokenize(source.text)) {
    if (kind !== "comment" && !isCertain(text, source.at(start), findings)) return false;
    if (kind !== "symbol") continue;
    depth += Number("{<".includes(text)) - Number("}>".includes(text));
    if (depth <= LIMITS.nesting) continue;
    const message = `nesting is deeper than the limit of ${LIMITS.nesting}`;
    findings.error(source.at(start), message, "flatten the type");
    return false;
  }
  return true;
}

function declarationsIn(source: Source): Declaration[] {
  const code = codeOf(source.text);
  const declarations: (Declaration & { parts: string[] })[] = [];
  for (const [index, { kind, text, start }] of code.entries()) {
    const [next, third] = [code[index + 1]?.text ?? "", code[index + 2]?.text];
    const isCommon = text === "type" && third === "=";
    if (isCommon || index === 0 || text === ";") {
      declarations.push({ name: isCommon ? next : undefined, parts: [], place: () => source.at(start) });
    } else if (kind === "word" && ![":", "?", "::", "="].includes(next)) {
      declarations.at(-1)?.parts.push(text);
    }
  }
  return declarations;
}

/** Cedar's offset counts bytes of the joined text. */
function placeIn(sources: readonly Source[], error: DetailedError): Place | undefined {
  let bytes = error.sourceLocations?.[0]?.start ?? 0;
  for (const source of sources) {
    const length = Buffer.byteLength(source.text);
    if (bytes <= length) return source.atByte(bytes);
    bytes -= length + 1;
  }
  return undefined;
}

function findName(source: Source, name: string): Place | undefined {
  for (const { kind, text, start } of tokenize(source.text)) {
    const continues = /^(\w|::)/.test(source.text.slice(start + name.length, start + name.length + 2));
    const isWord = kind === "word" && source.text.startsWith(name, start) && !continues;
    if (isWord || text === `"${name}"`) return source.at(start);
  }
  return undefined;
}
