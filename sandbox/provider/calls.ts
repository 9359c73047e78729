/** Answers Terraform's calls about the provider block, the resources and the data sources. */

import { SANDBOX_ACCOUNT, SANDBOX_REGION } from "../account";
import { type CallName, type ProviderRequest, pack, unpack } from "./protocol";
import type { Context } from "./resource";
import { dataSources, resources } from "./resources";
import {
  block,
  checkConfig,
  conform,
  mapOf,
  number,
  optional,
  optionals,
  type ProviderSettings,
  planState,
  replacingPaths,
  type Shape,
  type StateOf,
  setOf,
  string,
  wireSchema,
} from "./shape";

const providerShape = {
  region: optional(string),
  max_retries: optional(number),
  allowed_account_ids: optional(setOf(string)),
  forbidden_account_ids: optional(setOf(string)),
  default_tags: block({ tags: optional(mapOf(string)) }),
  assume_role: block(
    {
      role_arn: optional(string),
      ...optionals({
        strings: "duration external_id policy session_name source_identity",
        sets: "policy_arns transitive_tag_keys",
        maps: "tags",
      }),
    },
    { repeats: "list" },
  ),
  // The other settings are accepted and ignored, because the sandbox never looks for credentials.
  ...optionals({
    strings: "access_key secret_key token profile retry_mode sts_region skip_metadata_api_check",
    lists: "shared_config_files shared_credentials_files",
    flags: `use_dualstack_endpoint use_fips_endpoint
      skip_credentials_validation skip_region_validation skip_requesting_account_id`,
  }),
};

function readSettings(config: StateOf<typeof providerShape>): ProviderSettings {
  const account = accountOfRole(config.assume_role.at(-1)?.role_arn);
  const { allowed_account_ids: allowed, forbidden_account_ids: forbidden } = config;
  if ((allowed?.length && !allowed.includes(account)) || forbidden?.includes(account)) {
    throw new Error(`AWS account ID not allowed: ${account}`);
  }
  return {
    account,
    region: config.region ?? SANDBOX_REGION,
    maxRetries: config.max_retries ?? 25,
    defaultTags: config.default_tags[0]?.tags ?? {},
  };
}

function accountOfRole(arn: string | null | undefined): string {
  if (!arn || typeof arn !== "string") return SANDBOX_ACCOUNT;
  const account = /^arn:[\w-]+:iam::(\d{12}):role\/./.exec(arn)?.[1];
  if (!account) throw new Error(`assume_role.role_arn is not the ARN of a role: ${arn}`);
  return account;
}

/** Terraform's connection to one provider block. */
export interface Connection {
  configure(settings: ProviderSettings): void;
  context(): Context;
}

type Handler = (request: ProviderRequest, connection: Connection) => object | Promise<object>;

function find<T>(registry: Readonly<Record<string, T>>, typeName: string): T {
  const found = registry[typeName];
  if (!found) throw new Error(`The sandbox has no stand-in for ${typeName}`);
  return found;
}

const schemasOf = (registry: Readonly<Record<string, { shape: Shape }>>) =>
  Object.fromEntries(Object.entries(registry).map(([name, { shape }]) => [name, wireSchema(shape)]));

const configOf = (request: ProviderRequest) => unpack(request.config) ?? {};

export const handlers: Record<CallName, Handler> = {
  GetProviderSchema: () => ({
    provider: wireSchema(providerShape),
    resourceSchemas: schemasOf(resources),
    dataSourceSchemas: schemasOf(dataSources),
  }),

  ValidateProviderConfig(request) {
    checkConfig(providerShape, configOf(request));
    return {};
  },

  ValidateResourceConfig(request) {
    const resource = find(resources, request.typeName);
    const config = configOf(request);
    checkConfig(resource.shape, config);
    resource.validate?.(config);
    return {};
  },

  ValidateDataResourceConfig(request) {
    checkConfig(find(dataSources, request.typeName).shape, configOf(request));
    return {};
  },

  ConfigureProvider(request, connection) {
    connection.configure(
      readSettings(conform(providerShape, configOf(request)) as StateOf<typeof providerShape>),
    );
    return {};
  },

  UpgradeResourceState: ({ typeName, rawState }) => ({
    upgradedState: pack(conform(find(resources, typeName).shape, JSON.parse(rawState.json.toString()))),
  }),

  async ReadResource(request, connection) {
    const resource = find(resources, request.typeName);
    const state = unpack(request.state);
    const found = state && (await resource.read(state, connection.context()));
    return { newState: pack(found && conform(resource.shape, { ...state, ...found })) };
  },

  PlanResourceChange(request, connection) {
    const { shape } = find(resources, request.typeName);
    const [prior, proposed] = [unpack(request.state), unpack(request.proposedState)];
    if (!proposed) return { plannedState: pack(null) };
    const { provider } = connection.context();
    const planned = planState(shape, { prior, proposed, config: configOf(request) }, provider);
    const paths = prior ? replacingPaths(shape, prior, planned) : [];
    return { plannedState: pack(planned), requiresReplace: paths.map((steps) => ({ steps })) };
  },

  async ApplyResourceChange(request, connection) {
    const resource = find(resources, request.typeName);
    const context = connection.context();
    const [prior, planned] = [unpack(request.state), unpack(request.plannedState)];
    if (!planned) {
      if (prior) await resource.delete(prior, context);
      return { newState: pack(null) };
    }
    // Unknown values become null, so that a resource's steps can treat them as not given.
    const known = conform(resource.shape, planned);
    const learned = await (prior ? resource.update(known, prior, context) : resource.create(known, context));
    return { newState: pack(conform(resource.shape, { ...known, ...learned })) };
  },

  ImportResourceState({ typeName, id }, connection) {
    const resource = find(resources, typeName);
    if (!resource.import) throw new Error(`The sandbox cannot import ${typeName}`);
    const [ownId = id, region = connection.context().provider.region] = id.split("@");
    const state = conform(resource.shape, { id: ownId, region, ...resource.import(ownId) });
    return { importedResources: [{ typeName, state: pack(state) }] };
  },

  async ReadDataSource(request, connection) {
    const source = find(dataSources, request.typeName);
    const config = configOf(request);
    const found = await source.read(config, connection.context());
    return { state: pack(conform(source.shape, { ...config, ...found })) };
  },

  StopProvider: () => ({}),
};
