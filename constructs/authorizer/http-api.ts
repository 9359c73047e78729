import { Apigatewayv2Authorizer } from "@cdktf/provider-aws/lib/apigatewayv2-authorizer";
import type { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import type { ApiAttachment } from "./attachment";
import { type Api, type Attaching, attach } from "./attachment";

/** An authorizer on an HTTP API. */
export type HttpApiAttachment = ApiAttachment<Apigatewayv2Authorizer, Apigatewayv2Route>;

const CACHE_KEY = ["$request.header.Authorization", "$context.httpMethod", "$context.path"];

export function attachHttpApi(api: Api, attaching: Attaching): HttpApiAttachment {
  const { lambdaFunction, setup } = attaching;
  const { cacheSeconds } = setup.settings;
  if ((api as { protocolTypeInput?: string } | undefined)?.protocolTypeInput === "WEBSOCKET") {
    throw new Error(`${api.node.path} is a WebSocket API. The authorizer serves HTTP and REST APIs only.`);
  }
  return attach(api, attaching, {
    apiType: "aws_apigatewayv2_api",
    routeType: "aws_apigatewayv2_route",
    deploymentType: "aws_apigatewayv2_deployment",
    stageType: "aws_apigatewayv2_stage",
    canAutoDeploy: true,
    apiArgument: "api_id",
    authorizationArgument: "authorization_type",
    declare: (scope, name) =>
      new Apigatewayv2Authorizer(scope, "authorizer", {
        provider: api.provider,
        apiId: api.id,
        name,
        authorizerType: "REQUEST",
        authorizerUri: lambdaFunction.invokeArn,
        authorizerPayloadFormatVersion: "2.0",
        enableSimpleResponses: false,
        // Always written: left out, it becomes 300.
        authorizerResultTtlInSeconds: cacheSeconds,
        // Only without identity sources can the function answer 401.
        identitySources: cacheSeconds > 0 ? CACHE_KEY : [],
      }),
    setCustom(route) {
      route.authorizationType = "CUSTOM";
    },
    keyOf(route, reader) {
      const key = reader.argument(route, "route_key");
      return typeof key === "string" && !key.includes("${") ? key : undefined;
    },
  });
}
