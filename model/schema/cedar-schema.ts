import { cedarOrFailure, type DetailedError } from "../cedar";
import { isCertain, reportNesting } from "../files/read-text";
import { describePlace, type Place, type Source } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { codeOf, tokenize } from "../syntax/lexer";
import { punctuationHint } from "../text";
import { cedarString } from "../uid";
import {
  type Declaration,
  type Fragment,
  isWithinExpansionLimit,
  reportByName,
  reportRepeatedNamespace,
  reportSchemaError,
  type TypeKind,
} from "./fragment";

/** Parses schemas in Cedar's own syntax into namespaces. They may name the types that `others` declare. */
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
  const find: Fragment["find"] = (name, kind) =>
    sources.flatMap((each) => findName(each, name, kind) ?? [])[0];
  // Cedar would merge two schemas that have no namespace, and we would then lose the text's declarations.
  const [inJson, inText] = others.some(({ namespace }) => namespace === "")
    ? placesOfNamespace("", sources, others)
    : [];
  if (inJson && inText) {
    reportRepeatedNamespace("", inJson, inText, findings);
    return [];
  }
  const answer = cedarOrFailure((engine) => engine.schemaToJson([text, ...others.map(outline)].join("\n")));
  if (answer.type === "success") {
    return Object.entries(answer.json)
      .filter(([namespace]) => !others.some((other) => other.namespace === namespace))
      .map(([namespace, definition]) => {
        const placeOf: Fragment["placeOf"] = (path) => find(String(path.at(-1) ?? namespace)) ?? first.at(0);
        return { namespace, definition, placeOf, find };
      });
  }
  for (const error of answer.errors) {
    const [, repeated] = /duplicate namespace id: `(.*)`/.exec(error.message) ?? [];
    const places =
      repeated === undefined ? placesIn(sources, error) : placesOfNamespace(repeated, sources, others);
    const [earlier = first.at(0), later] = places;
    const isInTwoFiles = error.message.endsWith("declared twice") && later?.source !== earlier.source;
    if (later && (repeated !== undefined || isInTwoFiles))
      reportRepeatedNamespace(repeated ?? "", earlier, later, findings);
    else if (!error.message.includes("error parsing schema"))
      reportByName(error, [{ find }], first.at(0), findings);
    else if (later && error.message.endsWith("declared twice"))
      reportSchemaError(error, later, findings, `keep this one, or the one at ${describePlace(earlier)}`);
    else
      reportSchemaError(error, earlier, findings, punctuationHint(earlier.source.text.slice(earlier.offset)));
  }
  return [];
}

function placesOfNamespace(name: string, sources: readonly Source[], others: readonly Fragment[]): Place[] {
  const inTexts = sources.flatMap((source) => {
    let depth = 0;
    const starts = codeOf(source.text).filter(({ text, start }) => {
      depth += Number(text === "{") - Number(text === "}");
      if (depth > 0) return false;
      if (name === "") return ["entity", "action", "type"].includes(text);
      return text === "namespace" && /^namespace\s+([\w:]+)/.exec(source.text.slice(start))?.[1] === name;
    });
    return starts.map(({ start }) => source.at(start));
  });
  return [...others.flatMap(({ namespace, placeOf }) => (namespace === name ? placeOf([]) : [])), ...inTexts];
}

/**
 * Declares only the names of a JSON namespace, so that the text can refer to them. Its full types may need the text.
 */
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
    if (depth > LIMITS.nesting) return reportNesting(source.at(start), findings) ?? false;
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

/** Cedar's offsets count bytes of the joined text. */
function placesIn(sources: readonly Source[], { sourceLocations = [] }: DetailedError): Place[] {
  return sourceLocations.flatMap(({ start }) => {
    let bytes = start;
    for (const source of sources) {
      const length = Buffer.byteLength(source.text);
      if (bytes <= length) return source.atByte(bytes);
      bytes -= length + 1;
    }
    return [];
  });
}

/** The code that stands before a name where only one kind of type may stand. */
const BEFORE_KIND = {
  entity: /\b(in|(principal|resource) :)( \[( [\w: ]+,)*)?$/,
  common: /\bcontext :$/,
};

function findName(source: Source, name: string, typeKind?: TypeKind): Place | undefined {
  const code = codeOf(source.text);
  const found = code.find(({ kind, text, start }, index) => {
    const continues = /^(\w|::)/.test(source.text.slice(start + name.length, start + name.length + 2));
    const isWord = kind === "word" && source.text.startsWith(name, start) && !continues;
    if (!typeKind || !isWord) return !typeKind && (isWord || text === `"${name}"`);
    const before = code.slice(Math.max(0, index - 100), index).map((token) => token.text);
    return BEFORE_KIND[typeKind].test(before.join(" "));
  });
  return found && source.at(found.start);
}
