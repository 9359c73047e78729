/** Fills `${name}` in policies and links. Each value is escaped, so it cannot break out of its string. */
import { mapValues } from "../collections";
import { isMap } from "../data";
import { Source } from "../files/source";
import { Findings } from "../findings";
import { codeOf, rewriteTokens, type Token } from "../syntax/lexer";
import { cedarString } from "../uid";
import { parseOneEach } from "./parse-policies";
import { type Policies, type Policy, SLOTS } from "./policy-set";

export type Values = Readonly<Record<string, string>>;

export const VALUE_NAME = /^[A-Za-z_][\w.:-]*$/;
const PLACEHOLDER = /\$\{([\w.:-]+)\}/g;

function fillText(text: string, values: Values, spell: (value: string) => string = String): string {
  return text.replace(PLACEHOLDER, (whole, name: string) =>
    Object.hasOwn(values, name) ? spell(values[name] ?? "") : whole,
  );
}

/** Fills the strings of a table or an entities file. A string that is Cedar text or JSON gets an escaped value. */
export function fillWritten<Data>(data: Data, values: Values = {}): Data {
  if (Object.keys(values).length === 0) return data;
  return mapStrings(data, (text) => {
    if (/^\s*[\w:]+::"/.test(text)) return fillText(text, values, (value) => cedarString(value).slice(1, -1));
    return fillText(
      text,
      values,
      /^\s*\{\s*"/.test(text) ? (value) => JSON.stringify(value).slice(1, -1) : String,
    );
  });
}

export function mapStrings<Data>(data: Data, change: (text: string) => string): Data {
  if (typeof data === "string") return change(data) as Data;
  if (Array.isArray(data)) return data.map((item) => mapStrings(item, change)) as Data;
  if (!isMap(data)) return data;
  return Object.fromEntries(
    Object.entries(data).map(([key, inner]) => [change(key), mapStrings(inner, change)]),
  ) as Data;
}

/** Replaces placeholder digits with their values. Outside a statement's strings, only a number is put in. */
export function withTerraformValues(
  text: string,
  byDigits: Values,
  kind: "text" | "statement" = "text",
): string {
  const digits = Object.keys(byDigits).filter((each) => text.includes(each));
  if (digits.length === 0) return text;
  const fill = (part: string, spell: (value: string, digits: string) => string): string =>
    part.replace(new RegExp(digits.join("|"), "g"), (found) => spell(byDigits[found] ?? "", found));
  const asNumber = (value: string, digits: string): string => (/^-?\d+$/.test(value) ? value : digits);
  if (kind === "text") return fill(text, String);
  const strings = stringsOf(text);
  return rewriteTokens(text, (token) => {
    const spell = token.kind === "string" ? strings.get(token.start)?.spell : asNumber;
    return spell ? fill(token.text, spell) : token.text;
  });
}

/**
 * Returns the string tokens of a statement by offset, each with a function that escapes text for it. Annotations are
 * left out, since they decide nothing.
 */
export function stringsOf(statement: string): Map<number, Token & { spell(text: string): string }> {
  const code = codeOf(statement);
  const start = code.findIndex(({ text }, at) => text === "principal" && code[at - 1]?.text === "(");
  const strings = code.flatMap((token, at) => {
    if (at < start || token.kind !== "string") return [];
    const star = code[at - 1]?.text === "like" ? "\\*" : "*";
    return [
      [
        token.start,
        { ...token, spell: (text: string) => cedarString(text).slice(1, -1).replaceAll("*", star) },
      ] as const,
    ];
  });
  return new Map(strings);
}

export function fillStatements(statements: readonly Policy[], values: Values): Policy[] {
  return rewriteStatements(statements, ({ text }) => {
    if (fillText(text, values) === text) return text;
    const strings = stringsOf(text);
    return rewriteTokens(text, (token) => {
      const spell = strings.get(token.start)?.spell;
      return spell ? fillText(token.text, values, spell) : token.text;
    });
  });
}

/** Rewrites and reparses statements, keeping their names and places. An unchanged one stays the same object. */
export function rewriteStatements(
  statements: readonly Policy[],
  rewrite: (policy: Policy) => string,
): Policy[] {
  const changed = statements.flatMap((policy) => {
    const text = rewrite(policy);
    return text === policy.text ? [] : [{ policy, source: new Source(policy.place.source.path, text) }];
  });
  const findings = new Findings();
  const parsed = parseOneEach(
    changed.map(({ source }) => source),
    findings,
  );
  findings.throwIfErrors();
  const filled = new Map(
    changed.map(({ policy }, index) => [policy, { ...policy, ...parsed[index], place: policy.place }]),
  );
  return statements.map((policy) => filled.get(policy) ?? policy);
}

function rewriteIds(links: Policies["links"], rewrite: (id: string) => string): Policies["links"] {
  return links.map((link) => ({
    ...link,
    ...Object.fromEntries(
      SLOTS.flatMap((slot) => (link[slot] ? [[slot, { ...link[slot], id: rewrite(link[slot].id) }]] : [])),
    ),
  }));
}

export function fillPolicies<Set extends Policies>(set: Set, values: Values = {}): Set {
  if (Object.keys(values).length === 0) return set;
  return {
    ...set,
    policies: fillStatements(set.policies, values),
    templates: fillStatements(set.templates, values),
    links: rewriteIds(set.links, (id) => fillText(id, values)),
  };
}

/** Applies `withTerraformValues` to every statement, link and named value of a set. */
export function fillUnknowns<Set extends Policies & { readonly values?: Values }>(
  set: Set,
  byDigits: Values,
): Set {
  if (Object.keys(byDigits).length === 0) return set;
  const inText = (text: string): string => withTerraformValues(text, byDigits);
  const inStatement = ({ text }: Policy): string => withTerraformValues(text, byDigits, "statement");
  return {
    ...set,
    policies: rewriteStatements(set.policies, inStatement),
    templates: rewriteStatements(set.templates, inStatement),
    links: rewriteIds(set.links, inText),
    values: mapValues(set.values ?? {}, inText),
  };
}

// The functions below turn values back into `${name}`, for `avp pull`. They replace only whole words.

export function withPlaceholders(
  text: string,
  values: Values,
  spell: (value: string) => string = String,
): string {
  const names = new Map(
    Object.entries(mapValues(values, (value) => spell(value))).map(([name, value]) => [value, name]),
  );
  const spelled = [...names.keys()].filter(Boolean).sort((a, b) => b.length - a.length);
  if (spelled.length === 0) return text;
  const anyValue = spelled.map((value) => value.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&")).join("|");
  // In Cedar's strings an escape is passed over whole, so that no value is found inside one.
  const skipped = spell === String ? "" : "|\\\\u\\{\\w+\\}|\\\\.";
  const pattern = new RegExp(`(?<![\\p{L}\\p{N}])(${anyValue})(?![\\p{L}\\p{N}])${skipped}`, "gsu");
  return text.replace(pattern, (whole, value?: string) =>
    value === undefined ? whole : `\${${names.get(value)}}`,
  );
}

export function statementWithPlaceholders(statement: string, values: Values): string {
  const strings = stringsOf(statement);
  return rewriteTokens(statement, ({ start, text }) => {
    const spell = strings.get(start)?.spell;
    // Text that already looks like a placeholder is escaped, so that it is not filled later.
    const inner = text
      .slice(1, -1)
      .replace(PLACEHOLDER, (whole, name: string) =>
        Object.hasOwn(values, name) ? `\\u{24}${whole.slice(1)}` : whole,
      );
    return spell ? `"${withPlaceholders(inner, values, spell)}"` : text;
  });
}
