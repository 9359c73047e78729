/** Readers for the request members that several operations share, and paging. */

import { randomBytes } from "node:crypto";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { compareText } from "../../model/text";
import type { EntityUid } from "../../model/uid";
import { integer, map, optional, type Read, type Reader, structure, text } from "./input";

export const id = text(1, 200, /^[a-zA-Z0-9/_-]*$/);
export const inStore = { policyStoreId: id };
export const clientToken = optional(text(1, 64, /^[a-zA-Z0-9-]*$/));
export const description = optional(text(0, SERVICE_LIMITS.descriptionLength));
export const name = optional(text(0, 150, /^(name\/[a-zA-Z0-9/_-]+)?$/));
export const tagKey = text(1, SERVICE_LIMITS.tagKeyLength);
export const tags = map(text(0, SERVICE_LIMITS.tagValueLength), tagKey);

const entityType = text(1, SERVICE_LIMITS.entityTypeLength);
const entityMembers = structure({ entityType, entityId: text(1, SERVICE_LIMITS.entityIdLength) });
const actionMembers = structure({
  actionType: text(1, SERVICE_LIMITS.entityTypeLength, /^(.+::)?Action$/),
  actionId: text(1, SERVICE_LIMITS.actionIdLength),
});

export const entity: Reader<EntityUid> = (value, path) => {
  const given = entityMembers(value, path);
  return { type: given.entityType, id: given.entityId };
};

export const action: Reader<EntityUid> = (value, path) => {
  const given = actionMembers(value, path);
  return { type: given.actionType, id: given.actionId };
};

const DEFAULT_PAGE_SIZE = 10;
const TOKEN_PREFIX = "after-";

export const paging = {
  maxResults: optional(integer(1, SERVICE_LIMITS.pageSize)),
  nextToken: optional(text(1, 8000, new RegExp(`^${TOKEN_PREFIX}\\w+$`))),
};

/**
 * Returns one page in the order of ids. Ids are random, so a caller cannot rely on an order that AWS does not
 * promise.
 */
export function pageOf<T extends { readonly id: string }>(
  all: Iterable<T>,
  { maxResults = DEFAULT_PAGE_SIZE, nextToken = "" }: Read<typeof paging>,
): { items: T[]; nextToken?: string } {
  const after = nextToken.slice(TOKEN_PREFIX.length);
  const rest = [...all]
    .filter(({ id }) => compareText(id, after) > 0)
    .sort((a, b) => compareText(a.id, b.id));
  const items = rest.slice(0, maxResults);
  return { items, nextToken: rest.length > maxResults ? `${TOKEN_PREFIX}${items.at(-1)?.id}` : undefined };
}

export interface Dates {
  readonly createdDate: string;
  readonly lastUpdatedDate: string;
}

export const newId = (): string => randomBytes(11).toString("hex");

/** Returns the dates for an item that is written now. An update keeps the creation date of the `earlier` version. */
export function stamp(earlier?: Dates): Dates {
  const now = new Date().toISOString();
  return { createdDate: earlier?.createdDate ?? now, lastUpdatedDate: now };
}
