/** Packs requests into batches that the service takes, and in which none can change another's answer. */

import { type ApiEntity, type ApiUid, toApiEntity } from "../../model/entities/api-values";
import { canonical } from "../../model/entities/entity";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { formatUid } from "../../model/uid";
import { mapPausing } from "../calls/each-of";
import { bytesOf, MOST_BYTES, type PreparedQuestion } from "./read-question";

/** Looking further back would make requests that all conflict cost quadratic time. */
const BATCHES_TRIED = 32;

/** What a question says of an entity. One that leaves it out expects it to be absent, so it cannot share a batch with one that describes it. */
interface View {
  readonly text: string;
  readonly entity?: ApiEntity;
  readonly bytes: number;
}

type Views = ReadonlyMap<string, View>;

export class Batch {
  readonly items: PreparedQuestion["item"][] = [];
  /** Where each item stood among the requests. */
  readonly positions: number[] = [];
  private readonly views = new Map<string, View>();
  private bytes = 0;

  get entityList(): ApiEntity[] {
    return [...this.views.values()].flatMap(({ entity }) => entity ?? []);
  }

  accepts(item: PreparedQuestion["item"], views: Views): boolean {
    if (this.items.length >= SERVICE_LIMITS.batchRequests) return false;
    for (const [key, { text }] of views) if ((this.views.get(key)?.text ?? text) !== text) return false;
    const fresh = this.newAmong(views);
    const entities = [...this.entityList, ...fresh.flatMap(({ entity }) => entity ?? [])];
    const countOf = (part: "principal" | "resource"): number => {
      const types = new Set([...this.items, item].map((each) => each[part].entityType));
      return entities.filter(({ identifier }) => types.has(identifier.entityType)).length;
    };
    return (
      this.bytesWith(item, fresh) <= MOST_BYTES &&
      countOf("principal") <= SERVICE_LIMITS.batchPrincipals &&
      countOf("resource") <= SERVICE_LIMITS.batchResources
    );
  }

  add(item: PreparedQuestion["item"], views: Views, position: number): void {
    this.bytes = this.bytesWith(item, this.newAmong(views));
    this.items.push(item);
    this.positions.push(position);
    for (const [key, view] of views) if (!this.views.has(key)) this.views.set(key, view);
  }

  private newAmong(views: Views): View[] {
    return [...views].flatMap(([key, view]) => (this.views.has(key) ? [] : [view]));
  }

  private bytesWith(item: PreparedQuestion["item"], fresh: readonly View[]): number {
    return fresh.reduce((sum, { bytes }) => sum + bytes, this.bytes + bytesOf(item));
  }
}

/** A batch of one may be over a batch's limits: it goes as a single call. */
export async function toBatches(requests: readonly PreparedQuestion[]): Promise<Batch[]> {
  const sharers = new Map<string, number>();
  const keys = await mapPausing(requests, groupKeys);
  for (const key of keys.flat()) sharers.set(key, (sharers.get(key) ?? 0) + 1);

  const groups = new Map<string, Batch[]>();
  await mapPausing(requests, (request, position) => {
    const [byPrincipal = "", byResource = ""] = keys[position] ?? [];
    const key = (sharers.get(byResource) ?? 0) > (sharers.get(byPrincipal) ?? 0) ? byResource : byPrincipal;
    const batches = groups.get(key) ?? [];
    groups.set(key, batches);
    const views = viewsOf(request);
    const batch =
      batches.slice(-BATCHES_TRIED).find((open) => open.accepts(request.item, views)) ?? new Batch();
    if (batch.items.length === 0) batches.push(batch);
    batch.add(request.item, views, position);
  });
  return [...groups.values()].flat();
}

function groupKeys({ item, ambient }: PreparedQuestion): [string, string] {
  const key = (part: string, uid: ApiUid): string => JSON.stringify([part, uid]) + ambient;
  return [key("principal", item.principal), key("resource", item.resource)];
}

function viewsOf({ mentioned, entities }: PreparedQuestion): Views {
  const views = new Map<string, View>(mentioned.map((uid) => [formatUid(uid), { text: "", bytes: 0 }]));
  for (const each of entities) {
    const entity = toApiEntity(each);
    views.set(formatUid(each.uid), { text: canonical(each), entity, bytes: bytesOf(entity) });
  }
  return views;
}
