// The members that several operations take.
import { SERVICE_LIMITS } from "../../model/service-rules";
import type { EntityUid } from "../../model/uid";
import { map, optional, type Reader, structure, text } from "./input";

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
