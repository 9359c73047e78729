/** The store's links, listed for filters and kept for as long as the policy copy is. */

import type { EntityValue } from "../../model/evaluate/runtime-values";
import { linkKey, type Slot } from "../../model/policies/policy-set";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { Stopwatch } from "../calls/paced-calls";
import type { Job } from "../calls/rate-limiter";
import type { ListedLink, StoreApi } from "../calls/store-api";
import type { OwnChanges } from "../links/own-changes";
import { toApiFilter } from "../links/template-links";
import type { CopiedPolicy } from "../policy-copy";
import type { LinkFilter } from "../shapes";

interface LinkList {
  readonly since: Stopwatch;
  readonly links: Promise<readonly ListedLink[]>;
}

/**
 * The lists that one call of `filter` uses. They count as one job at the rate limiter, so a user in many groups does
 * not hold up other users.
 */
export type ListsInUse = Map<string, LinkList> & Job;

/** A list is assumed to lag this long behind a write. */
const USUAL_LAG_MS = 5000;

export class LinkLists {
  /** The lists that are still young enough, by what was asked for, with the oldest first. */
  private readonly kept = new Map<string, LinkList>();

  constructor(
    private readonly api: StoreApi,
    private readonly ownChanges: OwnChanges,
    private readonly maxAgeMs: number,
  ) {}

  /** Every link of these templates that could apply to the known entity, and perhaps others. */
  async find(
    templates: readonly CopiedPolicy[],
    slot: Slot,
    known: EntityValue,
    inUse: ListsInUse,
  ): Promise<{ links: ListedLink[]; youngestMs: number }> {
    const slotted = templates.filter(({ slots }) => slots.includes(slot));
    const takesMembers = slotted.some(({ json }) => json[slot].op !== "==");
    const entities =
      slotted.length === 0
        ? []
        : [known.lineage.uid, ...(takesMembers ? known.lineage.ancestors.values() : [])];
    const lists = await Promise.all([
      ...entities.map((uid) => this.listWhole({ [slot]: uid }, slotted, inUse)),
      ...templates.flatMap((each) =>
        slotted.includes(each) ? [] : this.listWhole({ template: each.id }, [each], inUse),
      ),
    ]);
    const ages = [...inUse.values()].map(({ since }) => since.elapsedMs);
    // Another process may have undone one of this client's changes, so those count only for as long as a list may lack them.
    const withinMs = Math.max(this.maxAgeMs, Math.max(...ages) + Math.min(USUAL_LAG_MS, this.maxAgeMs));
    return { links: this.ownChanges.applyTo(lists.flat(), withinMs), youngestMs: Math.min(...ages) };
  }

  /** A link that is removed between two pages could make the next page skip a ban, so a long list has its bans listed again. */
  private async listWhole(
    filter: LinkFilter,
    templates: readonly CopiedPolicy[],
    inUse: ListsInUse,
  ): Promise<readonly ListedLink[]> {
    const links = await this.list(filter, "", inUse);
    if (links.length < SERVICE_LIMITS.pageSize) return links;
    const bans = templates.filter(({ json }) => json.effect === "forbid");
    return links.concat(
      ...(await Promise.all(bans.map(({ id }) => this.list({ ...filter, template: id }, "again", inUse)))),
    );
  }

  private list(filter: LinkFilter, pass: string, inUse: ListsInUse): Promise<readonly ListedLink[]> {
    const { kept } = this;
    for (const [key, { since }] of kept) if (since.elapsedMs < this.maxAgeMs || !kept.delete(key)) break;
    const key = pass + linkKey({ template: "", ...filter });
    let list = inUse.get(key) ?? kept.get(key);
    if (!list) {
      const started = {
        since: new Stopwatch(),
        links: this.api.listLinks(toApiFilter(filter), undefined, inUse),
      };
      started.links.catch(() => kept.get(key) === started && kept.delete(key));
      kept.set(key, started);
      list = started;
    }
    inUse.set(key, list);
    return list.links;
  }
}
