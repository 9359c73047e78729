/** Text that was meant to be filled in. Deployed as it is, it matches nothing, and a forbid on it is skipped. */

import type { Findings } from "../findings";
import { stringsOf } from "./fill-values";
import { type Policies, SLOTS } from "./policy-set";

/** As CloudFormation, Terraform, template engines and AWS's own examples write one. */
const PLACEHOLDER = /\$\{[\w.:-]+\}|\{\{ *[\w.-]+ *\}\}|(?<=^"?)<[\w .-]+>(?=\||"?$)/;

export function warnOfPlaceholders({ policies, templates, links }: Policies, findings: Findings): void {
  const hint = "write it as ${name}, and give that name a value in the store's values prop";
  for (const { name, text, place } of [...policies, ...templates].filter((each) =>
    /[$<]|\{\{/.test(each.text),
  )) {
    for (const { text: token, start } of stringsOf(text).values()) {
      const [placeholder] = PLACEHOLDER.exec(token) ?? [];
      if (!placeholder) continue;
      const escaped = `\\u{${placeholder.charCodeAt(0).toString(16)}}`;
      findings.warning(
        place.source.at(place.offset + start),
        `${name}: nothing fills ${placeholder}, so it is deployed as written and may never match`,
        `${hint}. If it is meant as text, write its first character as ${escaped}`,
      );
    }
  }
  for (const link of links) {
    const [placeholder] = SLOTS.flatMap((slot) => PLACEHOLDER.exec(link[slot]?.id ?? "") ?? []);
    if (!placeholder) continue;
    const message = `${link.name}: nothing fills ${placeholder}, so it is deployed as written and may never match`;
    findings.warning(link.place, message, hint);
  }
}
