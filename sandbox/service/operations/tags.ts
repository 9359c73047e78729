import { SERVICE_LIMITS } from "../../../model/service-rules";
import { list, text } from "../input";
import { tagKey, tags } from "../members";
import { operation, READ, type Session, WRITE } from "../operation";
import { notFound, ServiceError } from "../service-errors";
import type { Store } from "../store";

const resourceArn = text(1, 2048);

export function checkTagCount(all: Store["tags"]): void {
  if (Object.keys(all).length <= SERVICE_LIMITS.tags) return;
  throw new ServiceError("TooManyTagsException", `A policy store has at most ${SERVICE_LIMITS.tags} tags`);
}

function storeAt(arn: string, session: Session): Store {
  const store = session.stores.find((each) => each.arn === arn);
  if (!store) throw notFound("POLICY_STORE", arn);
  return store;
}

function retag(store: Store, all: Store["tags"], session: Session): object {
  checkTagCount(all);
  session.change(store, (replica) => Object.assign(replica, { tags: all }));
  return {};
}

export const tagOperations = {
  TagResource: operation(WRITE, { resourceArn, tags }, (input, session) => {
    const store = storeAt(input.resourceArn, session);
    return retag(store, { ...store.tags, ...input.tags }, session);
  }),

  UntagResource: operation(WRITE, { resourceArn, tagKeys: list(tagKey, 1) }, (input, session) => {
    const store = storeAt(input.resourceArn, session);
    const kept = Object.entries(store.tags).filter(([key]) => !input.tagKeys.includes(key));
    return retag(store, Object.fromEntries(kept), session);
  }),

  ListTagsForResource: operation(READ, { resourceArn }, (input, session) => ({
    tags: storeAt(input.resourceArn, session).tags,
  })),
};
