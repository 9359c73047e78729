import { isProse, type LiveStatement } from "../../analysis/drift/live-store";
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { statementWithPlaceholders, type Values } from "../../model/policies/fill-values";
import { parseStatement } from "../../model/policies/parse-policies";
import { checkName, nameInDescription, toPolicy } from "../../model/policies/policy-names";
import { type Policy, scopeActions, scopeEntity } from "../../model/policies/policy-set";
import { codeOf } from "../../model/syntax/lexer";
import { compareText } from "../../model/text";
import { cedarString } from "../../model/uid";

export interface PulledStatement {
  readonly live: LiveStatement;
  readonly name: string;
  /** The file's path below the policies folder. */
  readonly path: string;
  readonly text: string;
  /** The policy that synth will read from the file. Absent if we cannot parse the statement. */
  readonly policy?: Policy;
}

/**
 * Makes a file for each policy and template. Their names are added to `names`, so that no link is given the same one.
 */
export function pullStatements(
  statements: readonly LiveStatement[],
  names: UniqueNames,
  values: Values,
): PulledStatement[] {
  const stems = new UniqueNames();
  const inOrder = statements
    .map((live) => ({
      live,
      preferred: preferredName(live),
      hasId: isUsable(live.parsed?.json.annotations?.id),
    }))
    .sort(
      (a, b) =>
        Number(b.hasId) - Number(a.hasId) ||
        compareText(a.preferred, b.preferred) ||
        compareText(a.live.id, b.live.id),
    );

  return inOrder.map(({ live, preferred, hasId }) => {
    const annotations = live.parsed?.json.annotations ?? {};
    const name = names.take(hasId ? (annotations.id ?? "").normalize() : toStem(preferred));
    const stem = stems.take(toStem(name));
    let text = live.text.replace(/\r\n?/g, "\n").trim();
    if (live.parsed) text = statementWithPlaceholders(text, values);
    // A deploy overwrites the store's description, so the present one is kept as a `@description` annotation.
    const description = ownDescription(live, name);
    if (description && annotations.description === undefined)
      text = annotate(text, "description", description);
    if ((annotations.id === undefined ? stem : annotations.id?.normalize()) !== name)
      text = annotate(text, "id", name);

    const statement = parseStatement(new Source(stem, text), new Findings());
    return {
      live,
      name,
      path: `${stem}.cedar`,
      text: `${text}\n`,
      policy: statement && toPolicy(statement, name),
    };
  });
}

function isUsable(name: string | undefined): boolean {
  const findings = new Findings();
  checkName(name ?? "", new Source("", "").at(0), findings);
  return findings.errorCount === 0 && (name ?? "").length < 140;
}

function ownDescription({ description }: LiveStatement, name: string): string | undefined {
  const isOurs = !isProse(description) && nameInDescription(description) === name;
  return isOurs ? description?.slice(`${name} | `.length) : description === name ? undefined : description;
}

/** Adds an annotation to a statement, replacing any that has the same key. */
function annotate(text: string, key: string, value: string): string {
  const code = codeOf(text);
  const at = code.findIndex((token, index) => token.text === "@" && code[index + 1]?.text === key);
  const start = code[Math.max(at, 0)]?.start ?? 0;
  const end = at < 0 ? start : (code[at + (code[at + 2]?.text === "(" ? 5 : 2)]?.start ?? start);
  return `${text.slice(0, start)}@${key}(${cedarString(value)})\n${text.slice(end)}`;
}

// The rest of this file makes readable names, which are safe as paths on any system whatever text the store holds.

const MOST_CHARACTERS = 60;
const SEGMENT = /^[\p{L}\p{N}][\p{L}\p{N}_-]*$/u;
/** Windows reserves these device names, and our own readers skip `node_modules`. */
const RESERVED = /^(con|prn|aux|nul|com\d|lpt\d|node_modules)$/i;

/** Reduces a text to lower-case words joined by hyphens. */
export function slug(text: string): string {
  const words =
    text
      .normalize()
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu) ?? [];
  const whole = [...words.join("-")];
  const cut = whole.slice(0, MOST_CHARACTERS).join("");
  return (whole.length > MOST_CHARACTERS ? cut.replace(/-[^-]*$/, "") : cut).normalize();
}

/** Turns a name into a file's path without its extension. A name that is not safe as a path becomes a slug. */
export function toStem(name: string): string {
  const isSafe = (segment: string): boolean => SEGMENT.test(segment) && !RESERVED.test(segment);
  if (name === name.normalize() && name.length <= MOST_CHARACTERS && name.split("/").every(isSafe))
    return name;
  return isSafe(slug(name)) ? slug(name) : "policy";
}

/** The best name that the store has for a statement, or else one made from its scope. */
function preferredName({ description, serviceName, parsed, id }: LiveStatement): string {
  const described = isProse(description) ? undefined : nameInDescription(description);
  const given = [parsed?.json.annotations?.id, described, serviceName, description].find(
    (text) => text && slug(text),
  );
  if (given || !parsed) return given ?? id;
  const { effect, principal, action, resource } = parsed.json;
  const parts = [scopeEntity(principal), ...(scopeActions(action) ?? []), scopeEntity(resource)];
  return slug([effect, ...parts.map((uid) => uid?.id ?? "")].join(" "));
}

/** Hands out names that differ even on a file system that ignores case. */
export class UniqueNames {
  private readonly uses = new Map<string, number>();

  has(name: string): boolean {
    return this.uses.has(fold(name));
  }

  take(name: string): string {
    let [unique, copy] = [name, this.uses.get(fold(name)) ?? 1];
    while (this.has(unique)) unique = `${name}-${++copy}`;
    this.uses.set(fold(name), copy).set(fold(unique), unique === name ? copy : 1);
    return unique;
  }
}

const fold = (name: string): string => name.toUpperCase().normalize("NFKD");
