import { type Api, NAME_TAKEN, STILL_IN_USE, toHttpRoute } from "../../gateway/api";
import type { Inventory } from "../../inventory";
import { itemsOf, toMembers } from "../protocol";
import { arnOf, type Context, findApplied, randomId, recorded, regional, tagged } from "../resource";
import {
  block,
  bool,
  computed,
  defaulting,
  each,
  immutable,
  number,
  optional,
  optionals,
  required,
  setOf,
  string,
} from "../shape";

export const httpApi = recorded(
  "aws_apigatewayv2_api",
  {
    ...regional,
    ...tagged,
    name: required(string),
    protocol_type: required(string, { replaces: true, oneOf: ["HTTP"] }),
    ...each(computed(string), "arn", "api_endpoint", "execution_arn"),
  },
  {
    ignores: {
      ...optionals({ strings: "description ip_address_type version", flags: "disable_execute_api_endpoint" }),
      cors_configuration: block(
        optionals({
          flags: "allow_credentials",
          numbers: "max_age",
          sets: "allow_headers allow_methods allow_origins expose_headers",
        }),
      ),
    },
    async create({ region }, context) {
      const id = randomId();
      const executionArn = arnOf("execute-api", region, context, id);
      return {
        id,
        arn: `arn:aws:apigateway:${region}::/apis/${id}`,
        execution_arn: executionArn,
        api_endpoint: await context.gateway.open(id, () => readApi(id, executionArn, context.inventory)),
      };
    },
    delete: ({ id }, { gateway }) => gateway.close(id),
  },
);

const inApi = { ...regional, api_id: immutable };

function createInApi({ api_id: id }: { api_id: string }, context: Context): { id: string } {
  findApplied(httpApi, { id }, context);
  return { id: randomId(7) };
}

export const httpAuthorizer = recorded(
  "aws_apigatewayv2_authorizer",
  {
    ...inApi,
    name: required(string),
    authorizer_type: required(string, { oneOf: ["REQUEST", "JWT"] }),
    ...each(optional(string), "authorizer_uri", "authorizer_payload_format_version"),
    authorizer_result_ttl_in_seconds: optional(number),
    enable_simple_responses: optional(bool),
    identity_sources: optional(setOf(string)),
  },
  {
    ignores: { jwt_configuration: block(optionals({ strings: "issuer", sets: "audience" })) },
    create({ api_id, name }, context) {
      if (context.inventory.all("aws_apigatewayv2_authorizer", { api_id, name }).length > 0)
        throw new Error(NAME_TAKEN);
      return createInApi({ api_id }, context);
    },
    delete({ id }, { inventory }) {
      if (httpRoute.in(inventory, { authorizer_id: id }).length > 0) throw new Error(STILL_IN_USE);
    },
  },
);

export const httpIntegration = recorded(
  "aws_apigatewayv2_integration",
  {
    ...inApi,
    integration_type: immutable,
    integration_uri: optional(string),
    payload_format_version: defaulting(string, "1.0"),
  },
  {
    ignores: optionals({
      strings: "connection_id connection_type description integration_method",
      numbers: "timeout_milliseconds",
      maps: "request_parameters",
    }),
    create: createInApi,
  },
);

export const httpRoute = recorded(
  "aws_apigatewayv2_route",
  {
    ...inApi,
    route_key: required(string),
    target: optional(string),
    authorization_type: defaulting(string, "NONE"),
    authorizer_id: optional(string),
  },
  { ignores: optionals({ strings: "operation_name", sets: "authorization_scopes" }), create: createInApi },
);

const throttling = optionals({
  flags: "detailed_metrics_enabled",
  numbers: "throttling_burst_limit throttling_rate_limit",
});

export const httpStage = recorded(
  "aws_apigatewayv2_stage",
  {
    ...inApi,
    ...tagged,
    name: immutable,
    auto_deploy: defaulting(bool, false),
    ...each(computed(string), "invoke_url", "execution_arn", "arn"),
  },
  {
    ignores: {
      ...optionals({ strings: "description", maps: "stage_variables" }),
      access_log_settings: block({ destination_arn: required(string), format: required(string) }),
      default_route_settings: block(throttling),
      route_settings: block({ ...throttling, route_key: required(string) }, { repeats: "set" }),
    },
    within: "api_id",
    create({ api_id: id, name }, context) {
      const api = findApplied(httpApi, { id }, context);
      return {
        id: name,
        arn: `${api.arn}/stages/${name}`,
        execution_arn: `${api.execution_arn}/${name}`,
        invoke_url: `${api.api_endpoint}/${name === "$default" ? "" : name}`,
      };
    },
  },
);

function readApi(id: string, executionArn: string, inventory: Inventory): Api {
  const ofApi = { api_id: id };
  const routes = httpRoute.in(inventory, ofApi).map((route) => {
    const [authorizer] = httpAuthorizer.in(inventory, { ...ofApi, id: route.authorizer_id ?? "" });
    const target = route.target?.replace("integrations/", "");
    const [integration] = httpIntegration.in(inventory, { ...ofApi, id: target });
    return toHttpRoute(
      toMembers(route),
      authorizer && toMembers({ ...authorizer, identity_source: authorizer.identity_sources }),
      integration && toMembers(integration),
    );
  });
  const stages = httpStage
    .in(inventory, { ...ofApi, auto_deploy: true })
    .map(({ name }) => ({ name, routes }));
  const [cors] = itemsOf(inventory.all("aws_apigatewayv2_api", { id })[0]?.cors_configuration);
  return { id, isHttp: true, cors: cors && toMembers(cors), executionArn, stages };
}
