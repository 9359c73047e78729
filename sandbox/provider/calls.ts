// Answers Terraform's calls from the registry of resources.
import { planState, replacingPaths } from "./plan-change";
import type { CallName, ProviderRequest } from "./protocol";
import type { Context } from "./resource";
import { dataSources, resources } from "./resources";
import { providerShape } from "./settings";
import { checkConfig, conform, type Shape, wireSchema } from "./shape";
import { pack, unpack, type Values } from "./wire-values";

/** Terraform's connection to one provider block. */
export interface Connection {
  configure(config: Values): void;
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
    connection.configure(conform(providerShape, configOf(request)));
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
    const planned = planState(
      shape,
      { prior, proposed, config: configOf(request) },
      connection.context().provider,
    );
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
    // Steps see null for what is still unknown, so that they can pass it on as "not given".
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
