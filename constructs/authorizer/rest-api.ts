import { ApiGatewayAuthorizer } from "@cdktf/provider-aws/lib/api-gateway-authorizer";
import type { ApiGatewayMethod } from "@cdktf/provider-aws/lib/api-gateway-method";
import { Aspects, Fn } from "cdktf";
import type { IConstruct } from "constructs";
import { type Element, ResourceReader } from "../terraform/resource-reader";
import type { ApiAttachment } from "./attachment";
import { type Api, type Attaching, attach } from "./attachment";

/** An authorizer on a REST API. */
export type RestApiAttachment = ApiAttachment<ApiGatewayAuthorizer, ApiGatewayMethod>;

const CACHE_KEY = "method.request.header.Authorization,context.httpMethod,context.path";

export function attachRestApi(api: Api, attaching: Attaching): RestApiAttachment {
  const { lambdaFunction, setup } = attaching;
  const attachment: RestApiAttachment = attach(api, attaching, {
    apiType: "aws_api_gateway_rest_api",
    routeType: "aws_api_gateway_method",
    apiArgument: "rest_api_id",
    authorizationArgument: "authorization",
    declare: (scope) =>
      new ApiGatewayAuthorizer(scope, "authorizer", {
        provider: api.provider,
        restApiId: api.id,
        name: lambdaFunction.functionName,
        type: "REQUEST",
        authorizerUri: lambdaFunction.invokeArn,
        // Always written: left out, it becomes 300.
        authorizerResultTtlInSeconds: setup.limits.cacheSeconds,
        identitySource: CACHE_KEY,
      }),
    setCustom(method) {
      method.authorization = "CUSTOM";
    },
    keyOf(method, declared) {
      const key = `${declared.argument(method, "http_method")} ${pathOf(method, "resource_id", declared) || "/"}`;
      return key.includes("${") ? undefined : key;
    },
  });
  const { resource } = attachment;
  Aspects.of(resource).add({ visit: (each) => each === resource && redeployOnChange(api, resource) });
  return attachment;
}

/** Holds `${` where a part is not known. */
function pathOf(child: Element, argument: string, declared: ResourceReader, depth = 0): string {
  const { element, attribute } = declared.follow(child, argument) ?? {};
  if (attribute === "root_resource_id") return "";
  if (element?.terraformResourceType !== "aws_api_gateway_resource" || depth > 100) return "${unknown}";
  const part = declared.argument(element, "path_part") ?? "${unknown}";
  return `${pathOf(element, "parent_id", declared, depth + 1)}/${part}`;
}

/** A stage serves a snapshot, so a method that is protected later would stay open until the next deployment. */
function redeployOnChange(api: IConstruct, authorizer: ApiGatewayAuthorizer): void {
  const declared = new ResourceReader(api);
  const beside = (type: string): Element[] =>
    declared.pointingAt(api, type, "rest_api_id").filter((each) => each.cdktfStack === authorizer.cdktfStack);
  const methods = (beside("aws_api_gateway_method") as ApiGatewayMethod[]).map((method) =>
    ["id", "authorization", "authorizer_id"].map((name) => method.interpolationForAttribute(name)),
  );
  const { id, authorizerUri, authorizerResultTtlInSeconds: ttl } = authorizer;
  const revision = Fn.sha1(Fn.jsonencode([id, authorizerUri, ttl, methods]));
  for (const deployment of beside("aws_api_gateway_deployment")) {
    deployment.addOverride(`triggers.${authorizer.friendlyUniqueId}`, revision);
    // A deployment cannot be deleted while a stage serves it.
    deployment.addOverride("lifecycle.create_before_destroy", true);
  }
}
