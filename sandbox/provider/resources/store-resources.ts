/**
 * The resources for a policy store, its schema and its identity source. An attribute has the name of the API's member,
 * and the SDK sends only the members that an operation has, so a whole state can serve as a request.
 */

import {
  type CreatePolicyStoreInput,
  type GetIdentitySourceOutput,
  ResourceNotFoundException,
} from "@aws-sdk/client-verifiedpermissions";
import { notCreatedHere } from "../../inventory";
import { sameValue, toBlock, toMembers, type Values } from "../protocol";
import {
  type Context,
  defineDataSource,
  defineResource,
  type Resource,
  regional,
  type Steps,
  tagged,
} from "../resource";
import {
  block,
  computed,
  each,
  immutable,
  listOf,
  mapOf,
  optional,
  optionalComputed,
  required,
  type Shape,
  type StateOf,
  setOf,
  string,
} from "../shape";

export const inStore = { ...regional, policy_store_id: immutable };

/** Makes a call in one of this sandbox's stores, and returns null if the service answers "not found". */
async function unlessGone<T>(storeId: string, context: Context, call: () => Promise<T>): Promise<T | null> {
  if (!context.service.hasCreated(storeId)) throw new Error(notCreatedHere(`policy store ${storeId}`));
  return call().catch((error) => (error instanceof ResourceNotFoundException ? null : Promise.reject(error)));
}

/** Defines a resource whose read and delete take "not found" to mean that it is gone. */
export function storeResource<S extends Shape & Record<"policy_store_id", unknown>>(
  shape: S,
  steps: Steps<S>,
): Resource {
  const storeOf = (state: Values): string => String(state.policy_store_id);
  return defineResource(shape, {
    ...steps,
    read: (state, context) => unlessGone(storeOf(state), context, () => steps.read(state, context)),
    delete: (state, context) => unlessGone(storeOf(state), context, () => steps.delete(state, context)),
  });
}

const storeShape = {
  ...regional,
  ...tagged,
  validation_settings: block({ mode: required(string, { oneOf: ["OFF", "STRICT"] }) }, { required: true }),
  description: optional(string),
  deletion_protection: optionalComputed(string, { oneOf: ["ENABLED", "DISABLED"] }),
  ...each(computed(string), "arn", "policy_store_id"),
};

const settingsOf = ({ validation_settings, description, deletion_protection }: StateOf<typeof storeShape>) =>
  toMembers<CreatePolicyStoreInput>({ validation_settings, description, deletion_protection });

async function getStore(policyStoreId: string | undefined, { avp }: Context) {
  const store = await avp.getPolicyStore({ policyStoreId, tags: true });
  return {
    id: policyStoreId,
    policy_store_id: policyStoreId,
    arn: store.arn,
    description: store.description,
    deletion_protection: store.deletionProtection,
    validation_settings: [{ mode: String(store.validationSettings?.mode) }],
    tags_all: store.tags ?? {},
    created_date: store.createdDate?.toISOString(),
    last_updated_date: store.lastUpdatedDate?.toISOString(),
  };
}

export const policyStore = storeResource(storeShape, {
  async create(planned, context) {
    const created = await context.avp.createPolicyStore({ ...settingsOf(planned), tags: planned.tags_all });
    return getStore(created.policyStoreId, context);
  },

  async read(state, context) {
    const store = await getStore(state.id, context);
    const ownTags = Object.entries(store.tags_all).filter(
      ([key, value]) => state.tags?.[key] !== undefined || context.provider.defaultTags[key] !== value,
    );
    return { ...store, tags: ownTags.length > 0 || state.tags ? Object.fromEntries(ownTags) : null };
  },

  async update(planned, prior, { avp }) {
    if (!sameValue(settingsOf(planned), settingsOf(prior))) {
      await avp.updatePolicyStore({ policyStoreId: prior.id, ...settingsOf(planned) });
    }
    const { arn: resourceArn, tags_all: tags } = planned;
    const tagKeys = Object.keys(prior.tags_all).filter((key) => !Object.hasOwn(tags, key));
    if (tagKeys.length > 0) await avp.untagResource({ resourceArn, tagKeys });
    if (Object.entries(tags).some(([key, value]) => prior.tags_all[key] !== value)) {
      await avp.tagResource({ resourceArn, tags });
    }
    return {};
  },

  delete: ({ id }, { avp }) => avp.deletePolicyStore({ policyStoreId: id }),
  import: (id) => ({ policy_store_id: id }),
});

export const policyStoreData = defineDataSource(
  {
    id: required(string),
    region: optionalComputed(string),
    ...each(computed(string), "arn", "description", "deletion_protection"),
    ...each(computed(string), "created_date", "last_updated_date"),
    validation_settings: computed(listOf<{ mode: string }>({ wire: ["object", { mode: "string" }] })),
    tags: computed(mapOf(string)),
  },
  async (config, context) => {
    const store = await getStore(config.id, context);
    return { ...store, tags: store.tags_all, region: config.region ?? context.provider.region };
  },
);

const schemaShape = {
  ...inStore,
  definition: block({ value: required(string) }, { required: true }),
  namespaces: computed(setOf(string), { volatile: true }),
};

async function putSchema(policyStoreId: string, cedarJson: string, { avp }: Context) {
  const { namespaces } = await avp.putSchema({ policyStoreId, definition: { cedarJson } });
  return { id: policyStoreId, namespaces };
}

const textOf = (state: StateOf<typeof schemaShape>) => state.definition[0]?.value ?? "{}";

export const schema = defineResource(schemaShape, {
  validate({ definition }) {
    const text = definition[0]?.value;
    try {
      if (typeof text === "string") JSON.parse(text);
    } catch (cause) {
      throw new Error("definition.value must be a schema in Cedar's JSON form", { cause });
    }
  },

  create: (planned, context) => putSchema(planned.policy_store_id, textOf(planned), context),

  async read(state, context) {
    const live = await unlessGone(state.id, context, () =>
      context.avp.getSchema({ policyStoreId: state.id }),
    );
    if (!live?.schema) return null;
    const isReformatted = sameValue(JSON.parse(live.schema), JSON.parse(textOf(state)));
    const value = isReformatted ? textOf(state) : live.schema;
    return { namespaces: live.namespaces, definition: [{ value }] };
  },

  update: (planned, _prior, context) => putSchema(planned.id, textOf(planned), context),
  // The real provider fails to delete a schema whose store is gone, though it tolerates that for other resources.
  delete: (state, context) => putSchema(state.id, "{}", context),

  import: (id) => ({ policy_store_id: id }),
});

const names = optional(listOf(string));

const configuration = {
  cognito_user_pool_configuration: block({
    user_pool_arn: required(string),
    client_ids: optionalComputed(listOf(string)),
    group_configuration: block({ group_entity_type: required(string) }),
  }),
  open_id_connect_configuration: block({
    issuer: required(string),
    entity_id_prefix: optional(string),
    group_configuration: block({ group_claim: required(string), group_entity_type: required(string) }),
    token_selection: block(
      {
        access_token_only: block({ audiences: names, principal_id_claim: optional(string) }),
        identity_token_only: block({ client_ids: names, principal_id_claim: optional(string) }),
      },
      { required: true },
    ),
  }),
};

function stateOf({ principalEntityType, configuration }: GetIdentitySourceOutput): Values {
  return toBlock({ principalEntityType, configuration });
}

const sourceShape = {
  ...inStore,
  principal_entity_type: optionalComputed(string),
  configuration: block(configuration, { required: true }),
};

const idsOf = (state: StateOf<typeof sourceShape>) => ({
  policyStoreId: state.policy_store_id,
  identitySourceId: state.id,
});

export const identitySource = storeResource(sourceShape, {
  async create(planned, { avp }) {
    const { policyStoreId, identitySourceId } = await avp.createIdentitySource(toMembers(planned));
    const live = await avp.getIdentitySource({ policyStoreId, identitySourceId });
    return { id: identitySourceId, ...stateOf(live) };
  },
  read: async (state, { avp }) => stateOf(await avp.getIdentitySource(idsOf(state))),
  // The real provider fails in the same way, before it makes any request.
  async update() {
    throw new Error("missing required field, UpdateIdentitySourceInput.UpdateConfiguration");
  },
  delete: (state, { avp }) => avp.deleteIdentitySource(idsOf(state)),
});
