/** How Terraform spells the two kinds of API Gateway, and the routes that the app declares for one API. */
import type { TerraformResource } from "cdktf";
import type { Element, ResourceReader } from "../terraform/resource-reader";

export interface GatewayKind {
  readonly apiType: string;
  readonly routeType: string;
  readonly deploymentType: string;
  readonly stageType: string;
  readonly canAutoDeploy: boolean;
  readonly apiArgument: string;
  readonly authorizationArgument: string;
  /** Returns a key such as `GET /documents/{id}`. It holds `${` where only Terraform knows a part. */
  keyOf(route: Element, reader: ResourceReader): string;
}

/** An authorizer on one API, for the checks that run at synth. */
export interface AttachedApi {
  readonly api: Element;
  readonly kind: GatewayKind;
  /** The gateway's own authorizer resource. */
  readonly authorizer: TerraformResource;
  /** The logical id of the authorizer's function. */
  readonly functionId: string;
}

const UNKNOWN = "${unknown}";

export const HTTP_API: GatewayKind = {
  apiType: "aws_apigatewayv2_api",
  routeType: "aws_apigatewayv2_route",
  deploymentType: "aws_apigatewayv2_deployment",
  stageType: "aws_apigatewayv2_stage",
  canAutoDeploy: true,
  apiArgument: "api_id",
  authorizationArgument: "authorization_type",
  keyOf: (route, reader) => String(reader.argument(route, "route_key") ?? UNKNOWN),
};

export const REST_API: GatewayKind = {
  apiType: "aws_api_gateway_rest_api",
  routeType: "aws_api_gateway_method",
  deploymentType: "aws_api_gateway_deployment",
  stageType: "aws_api_gateway_stage",
  canAutoDeploy: false,
  apiArgument: "rest_api_id",
  authorizationArgument: "authorization",
  keyOf: (method, reader) =>
    `${reader.argument(method, "http_method")} ${pathOf(method, "resource_id", reader) || "/"}`,
};

function pathOf(child: Element, argument: string, reader: ResourceReader, depth = 0): string {
  const { element, attribute } = reader.follow(child, argument) ?? {};
  if (attribute === "root_resource_id") return "";
  if (element?.terraformResourceType !== "aws_api_gateway_resource" || depth > 100) return UNKNOWN;
  return `${pathOf(element, "parent_id", reader, depth + 1)}/${reader.argument(element, "path_part") ?? UNKNOWN}`;
}

/** The authorization types that refuse an anonymous caller. */
const AUTHORIZED: readonly unknown[] = ["CUSTOM", "JWT", "AWS_IAM", "COGNITO_USER_POOLS"];

/** Describes every route of this kind in the app. `owner` is absent where synth cannot tell which API has the route. */
export function declaredRoutes({ api, kind, authorizer }: AttachedApi, reader: ResourceReader) {
  return reader.resources(kind.routeType).map((route) => {
    const [owner, key] = [reader.follow(route, kind.apiArgument)?.element, kind.keyOf(route, reader)];
    return {
      route,
      owner,
      key: key.includes("${") ? undefined : key,
      isOfOtherApi: owner !== api && owner?.terraformResourceType === kind.apiType,
      isOpen: !AUTHORIZED.includes(reader.argument(route, kind.authorizationArgument)),
      usesOurs: reader.follow(route, "authorizer_id")?.element === authorizer,
    };
  });
}
