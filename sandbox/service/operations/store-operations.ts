/** The operations on policy stores, their tags and their schemas. */

import { cedar, type SchemaJson } from "../../../model/cedar";
import { isMap } from "../../../model/data";
import { resolveSchema } from "../../../model/schema/resolve-schema";
import type { Schema } from "../../../model/schema/schema";
import { type Quotas, SERVICE_LIMITS, schemaViolations } from "../../../model/service-rules";
import { flag, jsonText, list, oneOf, optional, structure, text, union } from "../input";
import { clientToken, description, inStore, newId, pageOf, paging, stamp, tagKey, tags } from "../members";
import { creating, operation, READ, type Session, storeOperation, WRITE } from "../operation";
import { invalid, notFound, refuseAny, ServiceError } from "../service-errors";
import { Store, type StoreSettings } from "../store";

const settingMembers = {
  validationSettings: structure({ mode: oneOf("OFF", "STRICT") }),
  deletionProtection: optional(oneOf("ENABLED", "DISABLED")),
  description,
};

const identify = ({ id, arn, settings }: Store) => ({ policyStoreId: id, arn, ...settings.dates });
const summarize = (store: Store) => ({ ...identify(store), description: store.settings.description });

const resourceArn = text(1, 2048);

function checkTagCount(all: Store["tags"]): void {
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

const SCHEMA_PATH = "/schema";

function acceptSchema(cedarJson: string, quotas: Quotas): Schema | undefined {
  const given = jsonText(cedarJson, SCHEMA_PATH);
  if (!isMap(given)) throw invalid(SCHEMA_PATH, "A schema must be a JSON object");
  if (Object.keys(given).length === 0) return undefined;
  const json = given as SchemaJson<string>;
  const answer = cedar((engine) => engine.checkParseSchema(json));
  if (answer.type === "failure") refuseAny(SCHEMA_PATH, answer.errors);
  refuseAny(SCHEMA_PATH, schemaViolations(json, quotas));
  return resolveSchema(json);
}

const describeSchema = ({ id, schema, settings }: Store) => ({
  policyStoreId: id,
  namespaces: Object.keys(schema?.resolved?.json ?? {}),
  ...(schema ?? settings).dates,
});

export const storeOperations = {
  CreatePolicyStore: operation(
    { ...creating("POLICY_STORE", "policyStoreId"), callsPerSecond: 1 },
    { ...settingMembers, clientToken, tags: optional(tags) },
    ({ validationSettings: { mode }, deletionProtection = "DISABLED", description, tags = {} }, session) => {
      checkTagCount(tags);
      const id = newId();
      const settings: StoreSettings = { mode, deletionProtection, description, dates: stamp() };
      session.changeStores((stores) =>
        stores.set(id, Object.assign(new Store(id, session.caller, settings), { tags })),
      );
      return identify(session.store(id));
    },
  ),

  GetPolicyStore: storeOperation(READ, { tags: optional(flag) }, (input, store) => {
    return {
      ...summarize(store),
      validationSettings: { mode: store.settings.mode },
      deletionProtection: store.settings.deletionProtection,
      cedarVersion: store.cedarVersion,
      tags: input.tags && Object.keys(store.tags).length > 0 ? store.tags : undefined,
    };
  }),

  ListPolicyStores: operation(READ, paging, (input, session) => {
    const { items, nextToken } = pageOf(session.stores, input);
    return { policyStores: items.map(summarize), nextToken };
  }),

  UpdatePolicyStore: storeOperation(WRITE, { ...settingMembers }, (input, store, session) => {
    const settings: StoreSettings = {
      mode: input.validationSettings.mode,
      description: input.description,
      deletionProtection: input.deletionProtection ?? store.settings.deletionProtection,
      dates: stamp(store.settings.dates),
    };
    session.change(store, (replica) => Object.assign(replica, { settings }));
    return identify(store);
  }),

  DeletePolicyStore: operation({ ...WRITE, callsPerSecond: 1 }, inStore, ({ policyStoreId }, session) => {
    const store = session.findStore(policyStoreId);
    if (!store) return {};
    if (store.settings.deletionProtection === "ENABLED") {
      throw new ServiceError("InvalidStateException", "The policy store has deletion protection enabled");
    }
    session.changeStores((stores) => {
      stores.get(store.id)?.forgetPrepared();
      stores.delete(store.id);
    });
    return {};
  }),

  // As on AWS, stored policies are not checked against the new schema.
  PutSchema: storeOperation(WRITE, { definition: union({ cedarJson: text(1) }) }, (input, store, session) => {
    const { cedarJson = "" } = input.definition;
    const resolved = acceptSchema(cedarJson, session.quotas);
    const schema = { text: cedarJson, resolved, dates: stamp(store.schema?.dates) };
    session.change(store, (replica) => Object.assign(replica, { schema }));
    return describeSchema(store);
  }),

  GetSchema: storeOperation(READ, {}, (_, store) => {
    return { ...describeSchema(store), schema: store.schema?.text ?? "{}" };
  }),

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
