/** Packs requests into batches that the service takes, and in which none can change another's answer. */

import { type ApiEntity, type ApiUid, toApiEntity } from "../../model/entities/api-values";
import { canonical } from "../../model/entities/entity";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { formatUid } from "../../model/uid";
import { mapPausing } from "../calls/each-of";
import { bytesOf, MOST_BYTES, type PreparedQuestion } from "./read-question";

/**
 * A request is tried against only this many recent batches. Trying all would take quadratic time when all requests
 * conflict.
 */
const BATCHES_TRIED = 32;

/** What a question says of an entity. One that leaves it out expects it to be absent, so it cannot share a batch with one that describes it. */
interface Description {
  readonly text: string;
  readonly entity?: ApiEntity;
  readonly bytes: number;
}

type Descriptions = ReadonlyMap<string, Description>;

export class Batch {
  readonly items: PreparedQuestion["item"][] = [];
  /** The index of each item in the caller's list of requests. */
  readonly positions: number[] = [];
  private readonly descriptions = new Map<string, Description>();
  private bytes = 0;

  get entityList(): ApiEntity[] {
    return [...this.descriptions.values()].flatMap(({ entity }) => entity ?? []);
  }

  accepts(item: PreparedQuestion["item"], descriptions: Descriptions): boolean {
    if (this.items.length >= SERVICE_LIMITS.batchRequests) return false;
    for (const [key, { text }] of descriptions)
      if ((this.descriptions.get(key)?.text ?? text) !== text) return false;
    const fresh = this.newAmong(descriptions);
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

  add(item: PreparedQuestion["item"], descriptions: Descriptions, position: number): void {
    this.bytes = this.bytesWith(item, this.newAmong(descriptions));
    this.items.push(item);
    this.positions.push(position);
    for (const [key, description] of descriptions)
      if (!this.descriptions.has(key)) this.descriptions.set(key, description);
  }

  private newAmong(descriptions: Descriptions): Description[] {
    return [...descriptions].flatMap(([key, description]) =>
      this.descriptions.has(key) ? [] : [description],
    );
  }

  private bytesWith(item: PreparedQuestion["item"], fresh: readonly Description[]): number {
    return fresh.reduce((sum, { bytes }) => sum + bytes, this.bytes + bytesOf(item));
  }
}

/** A batch with a single request may exceed a batch's limits, since it is sent as a single call. */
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
    const descriptions = descriptionsOf(request);
    const batch =
      batches.slice(-BATCHES_TRIED).find((open) => open.accepts(request.item, descriptions)) ?? new Batch();
    if (batch.items.length === 0) batches.push(batch);
    batch.add(request.item, descriptions, position);
  });
  return [...groups.values()].flat();
}

function groupKeys({ item, ambient }: PreparedQuestion): [string, string] {
  const key = (part: string, uid: ApiUid): string => JSON.stringify([part, uid]) + ambient;
  return [key("principal", item.principal), key("resource", item.resource)];
}

function descriptionsOf({ mentioned, entities }: PreparedQuestion): Descriptions {
  const descriptions = new Map<string, Description>(
    mentioned.map((uid) => [formatUid(uid), { text: "", bytes: 0 }]),
  );
  for (const each of entities) {
    const entity = toApiEntity(each);
    descriptions.set(formatUid(each.uid), { text: canonical(each), entity, bytes: bytesOf(entity) });
  }
  return descriptions;
}
