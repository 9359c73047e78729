import { type Api, type ApiRecord, NAME_TAKEN, type Route, toRestRoute } from "../../gateway/api";
import type { Inventory } from "../../inventory";
import { toMembers } from "../protocol";
import { arnOf, type Context, findApplied, randomId, recorded, regional, tagged } from "../resource";
import {
  block,
  bool,
  computed,
  defaulting,
  each,
  immutable,
  listOf,
  mapOf,
  number,
  optional,
  optionals,
  required,
  string,
} from "../shape";

/** A stage serves the routes as they were when its deployment was made. The inventory keeps them under this type. */
const SNAPSHOT = "rest-api-snapshot";

export const restApi = recorded(
  "aws_api_gateway_rest_api",
  {
    ...regional,
    ...tagged,
    name: required(string),
    ...each(computed(string), "arn", "execution_arn", "root_resource_id"),
  },
  {
    ignores: {
      ...optionals({
        strings: "api_key_source description minimum_compression_size",
        flags: "disable_execute_api_endpoint",
        lists: "binary_media_types",
      }),
      endpoint_configuration: block({
        types: required(listOf(string)),
        ...optionals({ strings: "ip_address_type", sets: "vpc_endpoint_ids" }),
      }),
    },
    async create({ region }, context) {
      const id = randomId();
      const executionArn = arnOf("execute-api", region, context, id);
      await context.gateway.open(id, () => readApi(id, executionArn, context.inventory));
      const arn = `arn:aws:apigateway:${region}::/restapis/${id}`;
      return { id, arn, execution_arn: executionArn, root_resource_id: randomId() };
    },
    delete: ({ id }, { gateway }) => gateway.close(id),
  },
);

const inApi = { ...regional, rest_api_id: immutable };
const onMethod = { ...inApi, ...each(immutable, "resource_id", "http_method") };

function createInApi({ rest_api_id: id }: { rest_api_id: string }, context: Context): { id: string } {
  findApplied(restApi, { id }, context);
  return { id: randomId(6) };
}

export const restResource = recorded(
  "aws_api_gateway_resource",
  { ...inApi, parent_id: required(string), path_part: required(string) },
  { create: createInApi },
);

export const restAuthorizer = recorded(
  "aws_api_gateway_authorizer",
  {
    ...inApi,
    name: required(string),
    type: defaulting(string, "TOKEN"),
    authorizer_uri: optional(string),
    identity_source: defaulting(string, "method.request.header.Authorization"),
    authorizer_result_ttl_in_seconds: defaulting(number, 300),
  },
  {
    ignores: optionals({ strings: "identity_validation_expression", sets: "provider_arns" }),
    create({ rest_api_id, name }, context) {
      if (context.inventory.all("aws_api_gateway_authorizer", { rest_api_id, name }).length > 0)
        throw new Error(NAME_TAKEN);
      return createInApi({ rest_api_id }, context);
    },
    survives: ({ id }, { inventory }): boolean => restMethod.in(inventory, { authorizer_id: id }).length > 0,
  },
);

export const restMethod = recorded(
  "aws_api_gateway_method",
  { ...onMethod, authorization: required(string), authorizer_id: optional(string) },
  {
    ignores: {
      ...optionals({
        strings: "operation_name request_validator_id",
        sets: "authorization_scopes",
        maps: "request_models",
      }),
      request_parameters: optional(mapOf(bool)),
    },
    create: (planned) => ({ id: `agm-${planned.rest_api_id}-${planned.resource_id}-${planned.http_method}` }),
  },
);

export const restIntegration = recorded(
  "aws_api_gateway_integration",
  { ...onMethod, type: immutable, uri: optional(string) },
  {
    ignores: optionals({
      strings: "content_handling integration_http_method passthrough_behavior",
      numbers: "timeout_milliseconds",
      maps: "request_parameters request_templates",
    }),
    create: ({ resource_id, http_method }, context) => ({
      id: findApplied(restMethod, { resource_id, http_method }, context).id.replace("agm", "agi"),
    }),
  },
);

export const restDeployment = recorded(
  "aws_api_gateway_deployment",
  { ...inApi, triggers: optional(mapOf(string), { replaces: true }) },
  {
    ignores: optionals({ strings: "description", maps: "variables" }),
    create(planned, context) {
      const { id } = createInApi(planned, context);
      const routes = readRoutes(planned.rest_api_id, context.inventory);
      if (routes.length === 0) throw new Error("The REST API doesn't contain any methods");
      if (routes.some(({ integration }) => !integration))
        throw new Error("No integration defined for method");
      context.inventory.put(SNAPSHOT, id, { routes });
      return { id };
    },
    delete({ id }, { inventory }) {
      if (restStage.in(inventory, { deployment_id: id }).length > 0) {
        throw new Error("Active stages pointing to this deployment must be moved or deleted");
      }
      inventory.delete(SNAPSHOT, id);
    },
  },
);

export const restStage = recorded(
  "aws_api_gateway_stage",
  {
    ...inApi,
    ...tagged,
    stage_name: immutable,
    deployment_id: required(string),
    ...each(computed(string), "invoke_url", "execution_arn", "arn"),
  },
  {
    ignores: {
      ...optionals({ strings: "description", flags: "xray_tracing_enabled", maps: "variables" }),
      access_log_settings: block({ destination_arn: required(string), format: required(string) }),
    },
    create({ rest_api_id: id, stage_name: name }, context) {
      const api = findApplied(restApi, { id }, context);
      return {
        id: `ags-${id}-${name}`,
        arn: `${api.arn}/stages/${name}`,
        execution_arn: `${api.execution_arn}/${name}`,
        invoke_url: `${context.gateway.urlOf(id)}/${name}`,
      };
    },
  },
);

function readApi(id: string, executionArn: string, inventory: Inventory): Api {
  const stages = restStage.in(inventory, { rest_api_id: id }).map((stage) => ({
    name: stage.stage_name,
    routes: (inventory.get(SNAPSHOT, stage.deployment_id)?.routes ?? []) as Route[],
  }));
  return { id, isHttp: false, executionArn, stages };
}

function readRoutes(id: string, inventory: Inventory): Route[] {
  const pathOf = (resourceId: string): string => {
    const [resource] = restResource.in(inventory, { id: resourceId });
    return resource ? `${pathOf(resource.parent_id)}/${resource.path_part}` : "";
  };
  return restMethod.in(inventory, { rest_api_id: id }).map((method) => {
    const { resource_id, http_method, authorization } = method;
    const [authorizer] = restAuthorizer.in(inventory, { id: method.authorizer_id ?? "" });
    const [integration] = restIntegration.in(inventory, { resource_id, http_method });
    const records = [authorizer, integration].map((state) => state && toMembers<ApiRecord>(state));
    const route = toMembers<ApiRecord>({ ...method, authorization_type: authorization });
    return toRestRoute(http_method, pathOf(resource_id) || "/", route, ...records);
  });
}
