/** The links that this client has just made or removed, which the store's lists may not show yet. */
import { linkKey } from "../../model/policies/policy-set";
import { Stopwatch } from "../calls/paced-calls";
import type { ListedLink } from "../calls/store-api";

/** No list of the service is known to lag behind a write for longer than this. */
export const LONGEST_LAG_MS = 60_000;

interface Change {
  readonly since: Stopwatch;
  /** The link that was made, or nothing if the change removed it. */
  readonly made?: ListedLink;
}

export class OwnChanges {
  /** The latest change of each link, by `linkKey`, with the oldest first. */
  private readonly changes = new Map<string, Change>();
  /** The ids of removed links. The service never reuses an id, so these stay removed whatever other processes do. */
  private readonly removedIds = new Map<string, Stopwatch>();

  constructor(private readonly keptMs: number) {}

  noteMade(link: ListedLink): void {
    this.note(link, link);
  }

  noteRemoved(
    link: Pick<ListedLink, "template" | "principal" | "resource">,
    policyIds: readonly string[],
  ): void {
    const madeId = this.changes.get(linkKey(link))?.made?.policyId;
    for (const id of [...policyIds, ...(madeId ? [madeId] : [])]) this.removedIds.set(id, new Stopwatch());
    this.note(link, undefined);
  }

  /**
   * Corrects a list by this client's changes. Another process may have undone a change, so each counts only for
   * `withinMs`.
   */
  applyTo(listed: readonly ListedLink[], withinMs: number): ListedLink[] {
    const recent = new Map([...this.changes].filter(([, { since }]) => since.elapsedMs < withinMs));
    const isAsListed = (link: ListedLink): boolean =>
      !this.removedIds.has(link.policyId) &&
      (recent.size === 0 || recent.get(linkKey(link))?.made !== undefined || !recent.has(linkKey(link)));
    return [...listed.filter(isAsListed), ...this.made(withinMs)];
  }

  made(withinMs: number): ListedLink[] {
    return [...this.changes.values()].flatMap(({ since, made }) =>
      made && since.elapsedMs < withinMs ? made : [],
    );
  }

  private note(
    link: Pick<ListedLink, "template" | "principal" | "resource">,
    made: ListedLink | undefined,
  ): void {
    for (const [key, { since }] of this.changes)
      if (since.elapsedMs < this.keptMs || !this.changes.delete(key)) break;
    for (const [id, since] of this.removedIds)
      if (since.elapsedMs < this.keptMs || !this.removedIds.delete(id)) break;
    this.changes.delete(linkKey(link));
    this.changes.set(linkKey(link), { since: new Stopwatch(), made });
  }
}
