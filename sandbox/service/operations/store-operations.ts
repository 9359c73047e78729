import { flag, oneOf, optional, structure } from "../input";
import { clientToken, description, inStore, newId, pageOf, paging, stamp, tags } from "../members";
import { creating, operation, READ, WRITE } from "../operation";
import { ServiceError } from "../service-errors";
import { Store, type StoreSettings } from "../store";
import { checkTagCount } from "./tags";

const settingMembers = {
  validationSettings: structure({ mode: oneOf("OFF", "STRICT") }),
  deletionProtection: optional(oneOf("ENABLED", "DISABLED")),
  description,
};

const identify = ({ id, arn, settings }: Store) => ({ policyStoreId: id, arn, ...settings.dates });
const summarize = (store: Store) => ({ ...identify(store), description: store.settings.description });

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

  GetPolicyStore: operation(READ, { ...inStore, tags: optional(flag) }, (input, session) => {
    const store = session.store(input.policyStoreId);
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

  UpdatePolicyStore: operation(WRITE, { ...inStore, ...settingMembers }, (input, session) => {
    const store = session.store(input.policyStoreId);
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
};
