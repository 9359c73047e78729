/** Traces what is in a live store to the names that it has in the files. */
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { nameInDescription } from "../../model/policies/names";
import { parseStatement } from "../../model/policies/parse";
import { SLOTS, type Statement } from "../../model/policies/policy";
import { formatUid } from "../../model/uid";
import type { LiveLink, LiveStatement } from "./read";

/** Nothing, for a statement that is past our limits or in a newer Cedar than ours. */
export function parseLive({ id, text }: LiveStatement): Statement | undefined {
  return parseStatement(new Source(id, text), new Findings());
}

export function liveName(live: LiveStatement, parsed: Statement | undefined): string {
  const [described, annotated] = [nameInDescription(live.description), parsed?.json.annotations?.id];
  // Synth puts the name first in the description. A console's description is prose, and has spaces.
  const isProse = described !== undefined && /\s/.test(described) && !live.description?.includes(" | ");
  return (
    (isProse ? (annotated ?? live.serviceName ?? described) : (described ?? annotated ?? live.serviceName)) ??
    live.id
  );
}

/** For a link that the files do not name. */
export function describeLink(link: LiveLink, template: string): string {
  return `${template}(${SLOTS.flatMap((slot) => (link[slot] ? formatUid(link[slot]) : [])).join(", ")})`;
}
