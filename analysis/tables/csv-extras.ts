/** A table may have columns of its own, but one that was meant to be read must not be passed over in silence. */
import type { Place } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { quote } from "../../model/text";
import type { Column } from "./table";

interface ExtraColumn {
  readonly heading: string;
  readonly place: Place;
  readonly cells: readonly string[];
}

/** By its start, so that one with a slip in it counts too. */
const JSON_OBJECT = /^\s*\{\s*(\}|["“'][^:]*:)/;
const NAMES_POLICIES = /^(by|polic(y|ies)|rules?)$/;
/** "Decided by" is about policies, where "Reviewed by" and "Policy owner" are about people. */
const QUALIFIER =
  /^((decid|determin|match)(ed|ing)|expected|allowed|denied|permitted|forbidden|blocked|responsible|cedar|which|ids?|names?|s)$/;

export function checkExtraColumn(
  { heading, place, cells }: ExtraColumn,
  read: ReadonlyMap<Column, number>,
  findings: Findings,
): void {
  const words = wordsOf(heading);
  const column = `the column ${quote(heading.trim())}`;
  if (cells.some((cell) => JSON_OBJECT.test(cell))) {
    const isMeant = !read.has("context") && words.some((word) => /^(contexts?|ctx)(json)?$/.test(word));
    if (isMeant) findings.error(place, `${column} holds contexts, but is not read`, 'rename it to "context"');
    else {
      const hint = `a request's context goes in the column "context"`;
      findings.warning(place, `${column} holds a JSON object, but is not read`, hint);
    }
  } else if (!read.has("by") && namesPolicies(words)) {
    findings.warning(
      place,
      `${column} is not checked`,
      'if it lists the determining policies, rename it to "by"',
    );
  }
}

function wordsOf(heading: string): string[] {
  const spaced = heading.replace(/([a-z])([A-Z])/g, "$1 $2");
  return spaced.toLowerCase().match(/\p{L}+/gu) ?? [];
}

function namesPolicies(words: readonly string[]): boolean {
  const rest = words.filter((word) => !QUALIFIER.test(word));
  return rest.length > 0 && rest.every((word) => NAMES_POLICIES.test(word));
}
