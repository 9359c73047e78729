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

/** A static policy or a template in a live store. */
export interface LiveStatement extends LiveItem {
  readonly text: string;
  readonly description?: string;
  /** Absent if the text is over our limits, or needs a newer Cedar than ours. */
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
  /** Whether the store runs Cedar 2, for which AWS no longer gives decisions. */
  readonly isObsolete: boolean;
  /** The schema, in Cedar's JSON. */
  readonly schemaText: string;
  readonly policies: readonly LiveStatement[];
  readonly templates: readonly LiveStatement[];
  readonly links: readonly LiveLink[];
}

export function parseLive(live: Omit<LiveStatement, "parsed">): LiveStatement {
  return { ...live, parsed: parseStatement(new Source(live.id, live.text), new Findings()) };
}

/**
 * Whether a person wrote this description. Synth writes `name` or `name | text`, and a person's has spaces but no bar.
 */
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
 * Sorts the items that Terraform manages before their copies. Those in its state come first. The newest come next,
 * since an apply that was killed before it recorded a policy creates that policy again.
 */
export function managedFirst<Item extends LiveItem>(
  items: readonly Item[],
  known: ReadonlyMap<string, string>,
): Item[] {
  const rank = ({ id, createdAt }: Item): number =>
    known.has(id) ? Number.MAX_VALUE : (createdAt?.getTime() ?? 0);
  return items.toSorted((a, b) => rank(b) - rank(a));
}

/** Makes up a name for a link that the files do not declare, since the store keeps none. */
export function describeLink(link: Pick<LiveLink, "principal" | "resource">, template: string): string {
  return `${template}(${SLOTS.flatMap((slot) => (link[slot] ? formatUid(link[slot]) : [])).join(", ")})`;
}
