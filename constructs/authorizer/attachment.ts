/** Attaches an authorizer to an HTTP API or a REST API. */

import {
  ApiGatewayAuthorizer,
  type ApiGatewayAuthorizerConfig,
} from "@cdktf/provider-aws/lib/api-gateway-authorizer";
import type { ApiGatewayMethod } from "@cdktf/provider-aws/lib/api-gateway-method";
import { Apigatewayv2Authorizer } from "@cdktf/provider-aws/lib/apigatewayv2-authorizer";
import type { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import type { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { LambdaPermission } from "@cdktf/provider-aws/lib/lambda-permission";
import {
  Aspects,
  dependable,
  type ITerraformDependable,
  type TerraformProvider,
  TerraformResource,
  TerraformStack,
} from "cdktf";
import { Construct } from "constructs";
import { moveWith } from "../terraform/moves";
import { readProps } from "../terraform/prop-rules";
import type { Element } from "../terraform/resource-reader";
import type { AuthorizerSetup } from "./authorizer-setup";
import { addGatewayResponses, checkPreflights, type RestApiOptions } from "./cors";
import { type GatewayKind, HTTP_API, REST_API } from "./gateway-kinds";
import { checkOpenRoutes, gatewayRoutesOf, publicRoutes } from "./open-routes";
import { checkStages, redeployOnChange } from "./redeploy";

/** The provider's resource for an API, or its data source. */
export interface Api extends Construct {
  readonly id: string;
  readonly executionArn: string;
  readonly terraformResourceType: string;
  readonly provider?: TerraformProvider;
}

/** An authorizer on one API. */
export interface ApiAttachment<Resource, Route> {
  /** The gateway's authorizer. */
  readonly resource: Resource;
  /** Lets that authorizer, and nothing else, invoke the function. */
  readonly permission: LambdaPermission;
  /** Sends every request for these routes through the authorizer. */
  protect(...routes: Route[]): void;
  /** Declares that anyone may call these routes. */
  allowPublic(...routes: Route[]): void;
}

/** An authorizer on an HTTP API. */
export type HttpApiAttachment = ApiAttachment<Apigatewayv2Authorizer, Apigatewayv2Route>;

/** An authorizer on a REST API. */
export type RestApiAttachment = ApiAttachment<ApiGatewayAuthorizer, ApiGatewayMethod>;

export interface Attaching {
  readonly authorizer: Construct;
  readonly lambdaFunction: LambdaFunction;
  readonly setup: AuthorizerSetup;
}

interface Protectable extends Construct {
  dependsOn?: string[];
  authorizerId: string;
}

export function attachHttpApi(api: Api, attaching: Attaching): HttpApiAttachment {
  const { cacheSeconds } = attaching.setup.settings;
  if ((api as { protocolTypeInput?: string } | undefined)?.protocolTypeInput === "WEBSOCKET")
    throw new Error(`${api.node.path} is a WebSocket API. The authorizer serves HTTP and REST APIs only.`);
  const declare = (scope: Construct, common: CommonConfig): Apigatewayv2Authorizer =>
    new Apigatewayv2Authorizer(scope, "authorizer", {
      ...common,
      apiId: api.id,
      authorizerType: "REQUEST",
      authorizerPayloadFormatVersion: "2.0",
      enableSimpleResponses: false,
      // The function can answer 401 only if there are no identity sources.
      identitySources:
        cacheSeconds > 0 ? ["$request.header.Authorization", "$context.httpMethod", "$context.path"] : [],
    });
  return attach(api, attaching, HTTP_API, declare, { authorizationType: "CUSTOM" });
}

export function attachRestApi(api: Api, attaching: Attaching, options: RestApiOptions): RestApiAttachment {
  readProps(options, { corsOrigin: {} }, () => attaching.setup.checks.about("attachRestApi"));
  if (options.corsOrigin !== undefined) addGatewayResponses(api, options.corsOrigin);
  const declare = (scope: Construct, common: CommonConfig): ApiGatewayAuthorizer =>
    new ApiGatewayAuthorizer(scope, "authorizer", {
      ...common,
      restApiId: api.id,
      type: "REQUEST",
      identitySource: "method.request.header.Authorization,context.httpMethod,context.path",
    });
  return attach(api, attaching, REST_API, declare, { authorization: "CUSTOM" });
}

type CommonConfig = Pick<
  ApiGatewayAuthorizerConfig,
  "provider" | "name" | "authorizerUri" | "authorizerResultTtlInSeconds"
>;

const attachmentCounts = new WeakMap<Api, number>();

/** `declare` makes the gateway's authorizer, and `asProtected` has the settings that make a route use one. */
function attach<Resource extends TerraformResource & { id: string }, Route extends Protectable>(
  api: Api,
  { authorizer, lambdaFunction, setup }: Attaching,
  kind: GatewayKind,
  declare: (scope: Construct, common: CommonConfig) => Resource,
  asProtected: object,
): ApiAttachment<Resource, Route> {
  if (api?.terraformResourceType !== kind.apiType) {
    const hint = "attachHttpApi takes an Apigatewayv2Api, and attachRestApi an ApiGatewayRestApi";
    throw new Error(`${authorizer.node.path}: expected an ${kind.apiType}. ${hint}.`);
  }
  // The resources go under the API, which may be in another stack. Their id leaves out the stack's name, as every
  // Terraform address does.
  const idFor = (path: string): string => path.split("/").slice(1).join("--");
  if (api.node.tryFindChild(idFor(authorizer.node.path))) {
    throw new Error(`${authorizer.node.path} is attached to ${api.node.path} already.`);
  }
  const scope = new Construct(api, idFor(authorizer.node.path));
  moveWith(authorizer, scope, idFor);
  const resource = declare(scope, {
    provider: api.provider,
    // A replaced authorizer lives beside its successor for a while, and an API takes each name only once.
    name: `${lambdaFunction.functionName}-${scope.node.addr.slice(-8)}`,
    authorizerUri: lambdaFunction.invokeArn,
    // The provider would make this 300 if it were left out.
    authorizerResultTtlInSeconds: setup.settings.cacheSeconds,
  });
  // A new function replaces the gateway's authorizer. Updated in place, the authorizer would answer 500 until the new
  // function had its permission.
  const trigger = new TerraformResource(scope, "function", { terraformResourceType: "terraform_data" });
  trigger.addOverride("input", lambdaFunction.functionName);
  resource.addOverride("lifecycle.replace_triggered_by", [`terraform_data.${trigger.friendlyUniqueId}`]);
  const permission = new LambdaPermission(scope, "permission", {
    provider: api.provider,
    functionName: lambdaFunction.functionName,
    action: "lambda:InvokeFunction",
    principal: "apigateway.amazonaws.com",
    sourceArn: `${api.executionArn}/authorizers/${resource.id}`,
  });
  // Terraform keeps this setting in the state, so routes move first even after the authorizer has left the app.
  for (const each of [resource, permission]) each.addOverride("lifecycle.create_before_destroy", true);
  const attached = {
    api: api as Construct as Element,
    kind,
    authorizer: resource,
    functionId: lambdaFunction.friendlyUniqueId,
  };
  setup.gateways.push(() => gatewayRoutesOf(attached));
  setup.checks.atSynth((findings) => {
    checkOpenRoutes(attached, setup.routes, findings);
    checkStages(attached, findings);
    checkPreflights(attached, findings);
  });
  const position = attachmentCounts.get(api) ?? 0;
  attachmentCounts.set(api, position + 1);
  Aspects.of(resource).add({ visit: (each) => each === resource && redeployOnChange(attached, position) });

  return {
    resource,
    permission,
    protect(...routes) {
      for (const route of routes) {
        Object.assign(route, asProtected, { authorizerId: resource.id });
        // Until the permission is there, the route would answer 500.
        if (TerraformStack.of(route) === TerraformStack.of(permission)) dependOn(route, permission);
        // A new route must go live only after the policies that guard it.
        if (TerraformStack.of(route) === TerraformStack.of(setup.store)) dependOn(route, setup.store.ready);
      }
    },
    allowPublic(...routes) {
      for (const route of routes) publicRoutes.add(route);
    },
  };
}

function dependOn(route: Protectable, { fqn }: ITerraformDependable): void {
  route.dependsOn = [...(route.dependsOn ?? []), dependable({ fqn })];
}
