/** Warns of placeholders that nothing fills. Deployed as written they match nothing, so a forbid never applies. */

import type { Findings } from "../findings";
import { stringsOf } from "./fill-values";
import { type Policies, SLOTS } from "./policy-set";

const OURS = /\$\{[\w.:-]+\}/;
/** The placeholders of template engines and of AWS's examples. Most forms count only as the prefix of an id. */
const FOREIGN = new RegExp(
  [
    /\{\{ *[\w.-]+ *\}\}/,
    /(?<=^"?)<[\w .-]+>(?=\||"?$)/,
    /(?<=^"?)(\{[\w .-]+\}|__\w+__|%\w+%|\$\w+|[A-Z_]*POOL[A-Z_]*|[A-Z]+(_[A-Z]+)*_(ID|PREFIX))(?=\|)/,
  ]
    .map(({ source }) => source)
    .join("|"),
);

/** Only a stack knows which `${name}` has a value, so that form is not reported unless `areValuesKnown` is set. */
export function warnOfPlaceholders(
  { policies, templates, links }: Policies,
  findings: Findings,
  { areValuesKnown = true } = {},
): void {
  const find = (text: string): string | undefined =>
    ((areValuesKnown && OURS.exec(text)) || FOREIGN.exec(text))?.[0];
  const hint = "write it as ${name}, and give that name a value in the store's values prop";
  const unfilled = (name: string, placeholder: string): string =>
    `${name}: nothing fills ${placeholder}, so it is deployed as written and may never match`;
  for (const { name, text, place } of [...policies, ...templates].filter((each) =>
    /[$<]|\{\{|[\w}%]\|(?!\|)/.test(each.text),
  )) {
    for (const { text: token, start } of stringsOf(text).values()) {
      const placeholder = find(token);
      if (!placeholder) continue;
      const escaped = `\\u{${placeholder.charCodeAt(0).toString(16)}}`;
      findings.warning(
        place.source.at(place.offset + start),
        unfilled(name, placeholder),
        `${hint}. If it is meant as text, write its first character as ${escaped}`,
      );
    }
  }
  for (const link of links) {
    const [placeholder] = SLOTS.flatMap((slot) => find(link[slot]?.id ?? "") ?? []);
    if (placeholder) findings.warning(link.place, unfilled(link.name, placeholder), hint);
  }
}
