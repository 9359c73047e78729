/** What attaching to either kind of API has in common. */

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
import type { Element } from "../terraform/resource-reader";
import type { AuthorizerSetup } from "./authorizer-setup";
import { checkPreflights } from "./cors";
import { checkRoutesOf, declarePublic, type Gateway, gatewayRoutesOf } from "./open-routes";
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

export interface Attaching {
  readonly authorizer: Construct;
  readonly lambdaFunction: LambdaFunction;
  readonly setup: AuthorizerSetup;
}

interface Protectable extends Construct {
  dependsOn?: string[];
  authorizerId: string;
}

interface Kind<Resource, Route> extends Gateway {
  declare(scope: Construct, name: string): Resource;
  setCustom(route: Route): void;
}

const attachmentCounts = new WeakMap<Api, number>();

export function attach<Resource extends TerraformResource & { id: string }, Route extends Protectable>(
  api: Api,
  { authorizer, lambdaFunction, setup }: Attaching,
  kind: Kind<Resource, Route>,
): ApiAttachment<Resource, Route> {
  if (api?.terraformResourceType !== kind.apiType) {
    const hint = "attachHttpApi takes an Apigatewayv2Api, and attachRestApi an ApiGatewayRestApi";
    throw new Error(`${authorizer.node.path}: expected an ${kind.apiType}. ${hint}.`);
  }
  // Beside the API, whose stack may be another. The stack's name is left out, as it is of every address.
  const idFor = (path: string): string => path.split("/").slice(1).join("--");
  if (api.node.tryFindChild(idFor(authorizer.node.path))) {
    throw new Error(`${authorizer.node.path} is attached to ${api.node.path} already.`);
  }
  const scope = new Construct(api, idFor(authorizer.node.path));
  moveWith(authorizer, scope, idFor);
  // It lives beside its successor for a while, and an API takes each name once.
  const resource = kind.declare(scope, `${lambdaFunction.functionName}-${scope.node.addr.slice(-8)}`);
  // Pointed at a new function in place, it would answer 500 until that had its permission.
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
  // The state keeps this, so routes move first even when the authorizer has left the app.
  for (const each of [resource, permission]) each.addOverride("lifecycle.create_before_destroy", true);
  setup.gateways.push(() =>
    gatewayRoutesOf(api as Construct as Element, resource, lambdaFunction.friendlyUniqueId, kind),
  );
  setup.checks.atSynth((findings) => {
    checkRoutesOf(api, resource, lambdaFunction.friendlyUniqueId, setup.routes, kind, findings);
    checkStages(api as Construct as Element, resource, kind, findings);
    checkPreflights(api as Construct as Element, resource, kind, findings);
  });
  const position = attachmentCounts.get(api) ?? 0;
  attachmentCounts.set(api, position + 1);
  Aspects.of(resource).add({
    visit: (each) => each === resource && redeployOnChange(api, resource, position, kind),
  });

  return {
    resource,
    permission,
    protect(...routes) {
      for (const route of routes) {
        kind.setCustom(route);
        route.authorizerId = resource.id;
        // Until the permission is there, the route would answer 500.
        if (TerraformStack.of(route) === TerraformStack.of(permission)) dependOn(route, permission);
        // A new route goes live after its policies.
        if (TerraformStack.of(route) === TerraformStack.of(setup.store)) dependOn(route, setup.store.ready);
      }
    },
    allowPublic: (...routes) => declarePublic(routes),
  };
}

function dependOn(route: Protectable, { fqn }: ITerraformDependable): void {
  route.dependsOn = [...(route.dependsOn ?? []), dependable({ fqn })];
}
