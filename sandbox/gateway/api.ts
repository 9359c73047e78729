/** Describes an HTTP or a REST API in the one form that the gateway serves. */

import type { HttpRequest } from "../loopback";

export interface GatewayAuthorizer {
  readonly id: string;
  readonly uri: string;
  readonly ttlSeconds: number;
  /** The sources are spelled as in a REST API, such as `method.request.header.Authorization`. */
  readonly identitySources: readonly string[];
  /** Names a feature of this authorizer that the sandbox lacks, if it uses one. */
  readonly unsupported?: string;
}

export interface Route {
  /** A verb, or `ANY`. */
  readonly method: string;
  /** A template such as `/documents/{id}`, or `$default`. */
  readonly path: string;
  readonly authorization: string;
  readonly authorizer?: GatewayAuthorizer;
  readonly integration?: { readonly type: string; readonly uri: string; readonly isPayload2: boolean };
}

export interface Stage {
  readonly name: string;
  readonly routes: readonly Route[];
  /** The headers of a REST API's gateway responses, by status. */
  readonly errorHeaders?: Readonly<Record<number, Readonly<Record<string, string>>>>;
}

/** An HTTP API's CORS settings, which the gateway applies by itself. */
export interface Cors {
  readonly allowOrigins?: readonly string[];
  readonly allowMethods?: readonly string[];
  readonly allowHeaders?: readonly string[];
  readonly exposeHeaders?: readonly string[];
  readonly allowCredentials?: boolean;
}

export interface Api {
  readonly id: string;
  readonly isHttp: boolean;
  readonly executionArn: string;
  readonly stages: readonly Stage[];
  readonly cors?: Cors;
}

/** A request that has found its route. */
export interface RoutedRequest {
  readonly api: Api;
  readonly stage: string;
  readonly route: Route;
  readonly request: HttpRequest;
  readonly requestId: string;
  /** The path including the stage's name. In an HTTP API it is decoded, as are `path` and `parameters`. */
  readonly fullPath: string;
  readonly path: string;
  readonly parameters: Readonly<Record<string, string>>;
  readonly query: string;
}

export const arnOfCall = ({ api, stage, request, path }: RoutedRequest): string =>
  `${api.executionArn}/${stage}/${request.method}${path}`;

/** An error reply from the gateway itself, which is thrown to end a request. */
export class Rejection extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly errorType?: string,
  ) {
    super(message);
  }
}

export const noStandIn = (what: string): Rejection =>
  new Rejection(501, `The sandbox has no stand-in for ${what}`);

export const internalError = (): Rejection => new Rejection(500, "Internal Server Error");

/** The members of API Gateway's own records that make up a route. Both modes of the sandbox give them in this form. */
export interface ApiRecord {
  readonly routeKey: string;
  readonly authorizationType?: string;
  readonly authorizerId?: string;
  readonly authorizerUri?: string;
  readonly authorizerResultTtlInSeconds?: number;
  readonly authorizerPayloadFormatVersion?: string;
  readonly enableSimpleResponses?: boolean;
  /** An HTTP API has a list of them, and a REST API has text with commas. */
  readonly identitySource?: string | readonly string[];
  readonly integrationType: string;
  readonly integrationUri?: string;
  readonly payloadFormatVersion?: string;
  readonly type: string;
  readonly uri?: string;
}

export function toHttpRoute(route: ApiRecord, authorizer?: ApiRecord, integration?: ApiRecord): Route {
  const [path = "", method = "ANY"] = route.routeKey.split(" ").reverse();
  const sources = [authorizer?.identitySource ?? []].flat();
  const isSupported =
    authorizer?.authorizerPayloadFormatVersion === "2.0" && !authorizer.enableSimpleResponses;
  return {
    method,
    path,
    authorization: route.authorizationType ?? "NONE",
    authorizer: authorizer && {
      id: route.authorizerId ?? "",
      uri: authorizer.authorizerUri ?? "",
      ttlSeconds: authorizer.authorizerResultTtlInSeconds ?? (sources.length > 0 ? 300 : 0),
      identitySources: sources.map((source) => source.slice(1).replace(/^request\./, "method.request.")),
      unsupported: isSupported ? undefined : "authorizers with payload 1.0 or simple responses",
    },
    integration: integration && {
      type: integration.integrationType,
      uri: integration.integrationUri ?? "",
      isPayload2: integration.payloadFormatVersion === "2.0",
    },
  };
}

export function toRestRoute(
  method: string,
  path: string,
  route: ApiRecord,
  authorizer?: ApiRecord,
  integration?: ApiRecord,
): Route {
  return {
    method,
    path,
    authorization: route.authorizationType ?? "NONE",
    authorizer: authorizer && {
      id: route.authorizerId ?? "",
      uri: authorizer.authorizerUri ?? "",
      ttlSeconds: authorizer.authorizerResultTtlInSeconds ?? 300,
      identitySources: String(authorizer.identitySource ?? "").split(/\s*,\s*/),
      unsupported: authorizer.type === "REQUEST" ? undefined : `${authorizer.type} authorizers`,
    },
    integration: integration && { type: integration.type, uri: integration.uri ?? "", isPayload2: false },
  };
}

/** API Gateway refuses these two changes to authorizers, in both modes of the sandbox. */
export const NAME_TAKEN = "An authorizer's name must be unique in its API";
export const STILL_IN_USE = "Cannot delete an authorizer that a route still uses";
