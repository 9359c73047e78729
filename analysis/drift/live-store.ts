/** What a live store holds, and how that is traced to the names in the files. */
import { Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { parseStatement } from "../../model/policies/parse-policies";
import { nameInDescription } from "../../model/policies/policy-names";
import { SLOTS, type Statement } from "../../model/policies/policy-set";
import type { StoreSettings } from "../../model/stack-record";
import { type EntityUid, formatUid } from "../../model/uid";

export interface LiveItem {
  readonly id: string;
  readonly createdAt?: Date;
  /** The service's own optional `name/…`, without that prefix. */
  readonly serviceName?: string;
}

/** A static policy or a template. */
export interface LiveStatement extends LiveItem {
  readonly text: string;
  readonly description?: string;
  /** Absent where the text is past our limits, or in a newer Cedar than ours. */
  readonly parsed?: Statement;
}

export interface LiveLink extends LiveItem {
  readonly templateId: string;
  readonly principal?: EntityUid;
  readonly resource?: EntityUid;
}

export interface LiveStore extends StoreSettings {
  readonly id: string;
  readonly tags: Readonly<Record<string, string>>;
  /** It runs Cedar 2, and gives no decisions any more. */
  readonly isObsolete: boolean;
  /** Cedar's JSON. */
  readonly schemaText: string;
  readonly policies: readonly LiveStatement[];
  readonly templates: readonly LiveStatement[];
  readonly links: readonly LiveLink[];
}

export function parseLive(live: Omit<LiveStatement, "parsed">): LiveStatement {
  return { ...live, parsed: parseStatement(new Source(live.id, live.text), new Findings()) };
}

/** Synth puts the name first in the description. A description from the console is prose, and has spaces. */
export function isProse(description: string | undefined): boolean {
  return description !== undefined && /\s/.test(description) && !description.includes(" | ");
}

export function liveName({ id, description, serviceName, parsed }: LiveStatement): string {
  const [described, annotated] = [nameInDescription(description), parsed?.json.annotations?.id];
  const names = isProse(description)
    ? [annotated, serviceName, described]
    : [described, annotated, serviceName];
  return names.find(Boolean) ?? id;
}

/**
 * Of two copies, the managed one comes first: the one on record, or else the newer, since an apply that was
 * killed before it recorded a policy makes it again.
 */
export function managedFirst<Item extends LiveItem>(
  items: readonly Item[],
  known: ReadonlyMap<string, string>,
): Item[] {
  const rank = ({ id, createdAt }: Item): number =>
    known.has(id) ? Number.MAX_VALUE : (createdAt?.getTime() ?? 0);
  return items.toSorted((a, b) => rank(b) - rank(a));
}

/** For a link that the files do not name: the store keeps no name for one. */
export function describeLink(link: Pick<LiveLink, "principal" | "resource">, template: string): string {
  return `${template}(${SLOTS.flatMap((slot) => (link[slot] ? formatUid(link[slot]) : [])).join(", ")})`;
}
