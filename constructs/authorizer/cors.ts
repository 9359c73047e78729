/** Gives a browser what it needs of a protected API: a preflight that passes, and refusals that its page may read. */
import { ApiGatewayGatewayResponse } from "@cdktf/provider-aws/lib/api-gateway-gateway-response";
import type { TerraformProvider } from "cdktf";
import { Construct, type IConstruct } from "constructs";
import { wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { ResourceReader } from "../terraform/resource-reader";
import { holdsValue, textWithValues } from "../terraform/terraform-text";
import { type AttachedApi, declaredRoutes } from "./gateway-kinds";

export interface RestApiOptions {
  /**
   * The origin whose pages may read the gateway's own 401, 403 and 500, or `*`. It adds gateway responses to the API.
   * @default - a browser hides those answers from the page
   */
  readonly corsOrigin?: string;
}

const RESPONSES = {
  UNAUTHORIZED: "401",
  ACCESS_DENIED: "403",
  AUTHORIZER_FAILURE: "500",
  AUTHORIZER_CONFIGURATION_ERROR: "500",
};
const origins = new WeakMap<IConstruct, string>();

/** Gateway responses belong to the API, which has one of each type however many authorizers it has. */
export function addGatewayResponses(
  api: Construct & { id: string; provider?: TerraformProvider },
  origin: string,
): void {
  if (!holdsValue(origin) && !/^(\*|https?:\/\/[^\s/']+)$/.test(origin))
    throw new Error(
      `${api.node.path}: corsOrigin must be * or one origin with no path, such as https://app.example.com.`,
    );
  const earlier = origins.get(api);
  if (earlier === origin) return;
  if (earlier !== undefined)
    throw new Error(`${api.node.path} has the corsOrigin ${earlier} already, and can have only one.`);
  origins.set(api, origin);
  const scope = new Construct(api, "cors");
  for (const [responseType, statusCode] of Object.entries(RESPONSES)) {
    new ApiGatewayGatewayResponse(scope, responseType, {
      provider: api.provider,
      restApiId: api.id,
      responseType,
      statusCode,
      responseParameters: {
        "gatewayresponse.header.Access-Control-Allow-Origin": `'${textWithValues(origin)}'`,
      },
      // This is the service's default template. Left out, it would show as a change in every plan.
      responseTemplates: { "application/json": '{"message":$context.error.messageString}' },
    });
  }
}

/** A preflight has no token, so a protected route that takes OPTIONS fails it, and the browser sends nothing more. */
export function checkPreflights(attached: AttachedApi, findings: Findings): void {
  const { api } = attached;
  const reader = new ResourceReader(api);
  if (!origins.has(api) && reader.argument(api, "cors_configuration") === undefined) return;
  const routes = declaredRoutes(attached, reader).filter(({ owner }) => owner === api);
  const shape = (key = ""): string => key.replace(/\{[^}+]*/g, "{");
  for (const { route, key = "" } of routes.filter(({ usesOurs }) => usesOurs)) {
    const [method, path = "/{proxy+}"] = key.split(" ");
    const preflight = `OPTIONS ${path}`;
    if (!["ANY", "$default", "OPTIONS"].includes(method ?? "")) continue;
    if (method !== "OPTIONS" && routes.some((other) => shape(other.key) === shape(preflight))) continue;
    const cure =
      method === "OPTIONS"
        ? "pass it to allowPublic() instead"
        : `add the route ${preflight}, and pass it to allowPublic()`;
    findings.warning(
      wholeFile(route.node.path),
      `${key} takes the browser's CORS preflights, which have no token and so get 401`,
      cure,
    );
  }
}
