import {
  CreatePolicyStoreCommand,
  DeletePolicyStoreCommand,
  type DeletionProtection,
  GetPolicyStoreCommand,
  TagResourceCommand,
  UntagResourceCommand,
  UpdatePolicyStoreCommand,
  type ValidationMode,
} from "@aws-sdk/client-verifiedpermissions";
import { type Context, defineDataSource, defineResource, regional, tagged } from "../resource";
import {
  block,
  computed,
  listOf,
  mapOf,
  optional,
  optionalComputed,
  required,
  type StateOf,
  string,
} from "../shape";
import { sameValue } from "../wire-values";
import { unlessGone } from "./in-store";

const shape = {
  ...regional,
  ...tagged,
  validation_settings: block({ mode: required(string, { oneOf: ["OFF", "STRICT"] }) }, { required: true }),
  description: optional(string),
  deletion_protection: optionalComputed(string, { oneOf: ["ENABLED", "DISABLED"] }),
  arn: computed(string),
  policy_store_id: computed(string),
};

const settingsOf = (state: StateOf<typeof shape>) => ({
  validationSettings: { mode: state.validation_settings[0]?.mode as ValidationMode },
  description: state.description ?? undefined,
  deletionProtection: (state.deletion_protection ?? undefined) as DeletionProtection | undefined,
});

async function getStore(policyStoreId: string | undefined, { avp }: Context) {
  const store = await avp.send(new GetPolicyStoreCommand({ policyStoreId, tags: true }));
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

export const policyStore = defineResource(shape, {
  async create(planned, context) {
    const created = await context.avp.send(
      new CreatePolicyStoreCommand({ ...settingsOf(planned), tags: planned.tags_all }),
    );
    return getStore(created.policyStoreId, context);
  },

  async read(state, context) {
    const store = await unlessGone(state.id, context, () => getStore(state.id, context));
    if (!store) return null;
    const ownTags = Object.entries(store.tags_all).filter(
      ([key, value]) => state.tags?.[key] !== undefined || context.provider.defaultTags[key] !== value,
    );
    return { ...store, tags: ownTags.length > 0 || state.tags ? Object.fromEntries(ownTags) : null };
  },

  async update(planned, prior, { avp }) {
    if (!sameValue(settingsOf(planned), settingsOf(prior))) {
      await avp.send(new UpdatePolicyStoreCommand({ policyStoreId: prior.id, ...settingsOf(planned) }));
    }
    const { arn: resourceArn, tags_all: tags } = planned;
    const tagKeys = Object.keys(prior.tags_all).filter((key) => !Object.hasOwn(tags, key));
    if (tagKeys.length > 0) await avp.send(new UntagResourceCommand({ resourceArn, tagKeys }));
    if (Object.entries(tags).some(([key, value]) => prior.tags_all[key] !== value)) {
      await avp.send(new TagResourceCommand({ resourceArn, tags }));
    }
    return {};
  },

  delete: ({ id }, context) =>
    unlessGone(id, context, () => context.avp.send(new DeletePolicyStoreCommand({ policyStoreId: id }))),

  import: (id) => ({ id }),
});

export const policyStoreData = defineDataSource(
  {
    id: required(string),
    region: optionalComputed(string),
    arn: computed(string),
    description: computed(string),
    deletion_protection: computed(string),
    validation_settings: computed(listOf<{ mode: string }>({ wire: ["object", { mode: "string" }] })),
    tags: computed(mapOf(string)),
    created_date: computed(string),
    last_updated_date: computed(string),
  },
  async (config, context) => {
    const store = await getStore(config.id, context);
    return { ...store, tags: store.tags_all, region: config.region ?? context.provider.region };
  },
);
