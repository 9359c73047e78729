import { ApiGatewayAuthorizer } from "@cdktf/provider-aws/lib/api-gateway-authorizer";
import type { ApiGatewayMethod } from "@cdktf/provider-aws/lib/api-gateway-method";
import { readProps } from "../terraform/prop-rules";
import type { Element, ResourceReader } from "../terraform/resource-reader";
import type { ApiAttachment } from "./attachment";
import { type Api, type Attaching, attach } from "./attachment";
import { addGatewayResponses, type RestApiOptions } from "./cors";

/** An authorizer on a REST API. */
export type RestApiAttachment = ApiAttachment<ApiGatewayAuthorizer, ApiGatewayMethod>;

const CACHE_KEY = "method.request.header.Authorization,context.httpMethod,context.path";

export function attachRestApi(api: Api, attaching: Attaching, options: RestApiOptions): RestApiAttachment {
  const { lambdaFunction, setup } = attaching;
  readProps(options, { corsOrigin: {} }, () => setup.checks.about("attachRestApi"));
  if (options.corsOrigin !== undefined) addGatewayResponses(api, options.corsOrigin);
  return attach(api, attaching, {
    apiType: "aws_api_gateway_rest_api",
    routeType: "aws_api_gateway_method",
    deploymentType: "aws_api_gateway_deployment",
    stageType: "aws_api_gateway_stage",
    canAutoDeploy: false,
    apiArgument: "rest_api_id",
    authorizationArgument: "authorization",
    declare: (scope, name) =>
      new ApiGatewayAuthorizer(scope, "authorizer", {
        provider: api.provider,
        restApiId: api.id,
        name,
        type: "REQUEST",
        authorizerUri: lambdaFunction.invokeArn,
        // Always written: left out, it becomes 300.
        authorizerResultTtlInSeconds: setup.settings.cacheSeconds,
        identitySource: CACHE_KEY,
      }),
    setCustom(method) {
      method.authorization = "CUSTOM";
    },
    keyOf(method, reader) {
      const key = `${reader.argument(method, "http_method")} ${pathOf(method, "resource_id", reader) || "/"}`;
      return key.includes("${") ? undefined : key;
    },
  });
}

/** Holds `${` where a part is not known. */
function pathOf(child: Element, argument: string, reader: ResourceReader, depth = 0): string {
  const { element, attribute } = reader.follow(child, argument) ?? {};
  if (attribute === "root_resource_id") return "";
  if (element?.terraformResourceType !== "aws_api_gateway_resource" || depth > 100) return "${unknown}";
  const part = reader.argument(element, "path_part") ?? "${unknown}";
  return `${pathOf(element, "parent_id", reader, depth + 1)}/${part}`;
}
