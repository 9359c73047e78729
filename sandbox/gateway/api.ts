// What the two kinds of API have in common, once their resources have been read.

import type { HttpRequest } from "../loopback";
import type { Cors } from "./preflight";

export interface GatewayAuthorizer {
  readonly id: string;
  readonly uri: string;
  readonly ttlSeconds: number;
  /** Spelled as a REST API spells them, such as `method.request.header.Authorization`. */
  readonly identitySources: readonly string[];
  /** What is unusual about it, where the sandbox has no stand-in for that. */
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

export interface Api {
  readonly id: string;
  readonly isHttp: boolean;
  readonly executionArn: string;
  readonly stages: readonly Stage[];
  readonly cors?: Cors;
}

/** A request that has found its route. */
export interface Call {
  readonly api: Api;
  readonly stage: string;
  readonly route: Route;
  readonly request: HttpRequest;
  readonly requestId: string;
  /** With a named stage. An HTTP API has decoded it, as it has `path` and `parameters`. */
  readonly fullPath: string;
  readonly path: string;
  readonly parameters: Readonly<Record<string, string>>;
  readonly query: string;
}

export const arnOfCall = ({ api, stage, request, path }: Call): string =>
  `${api.executionArn}/${stage}/${request.method}${path}`;

/** The gateway's own answer, which ends a request. */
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

export function httpRouteOf(routeKey: string): Pick<Route, "method" | "path"> {
  const [path = "", method = "ANY"] = routeKey.split(" ").reverse();
  return { method, path };
}

interface HttpAuthorizerSettings {
  readonly id: string;
  readonly uri?: string | null;
  readonly ttlSeconds?: number | null;
  readonly sources?: readonly string[] | null;
  /** It takes payload 2.0, and answers with a policy. */
  readonly isPlain: boolean;
}

export function httpAuthorizerOf({
  id,
  uri,
  ttlSeconds,
  sources,
  isPlain,
}: HttpAuthorizerSettings): GatewayAuthorizer {
  return {
    id,
    uri: uri ?? "",
    ttlSeconds: ttlSeconds ?? (sources?.length ? 300 : 0),
    identitySources: (sources ?? []).map((source) =>
      source.slice(1).replace(/^request\./, "method.request."),
    ),
    unsupported: isPlain ? undefined : "authorizers with payload 1.0 or simple responses",
  };
}

export function restAuthorizerOf(
  id: string,
  type: string,
  uri?: string | null,
  ttlSeconds = 300,
  sources = "",
): GatewayAuthorizer {
  const unsupported = type === "REQUEST" ? undefined : `${type} authorizers`;
  return { id, uri: uri ?? "", ttlSeconds, identitySources: sources.split(/\s*,\s*/), unsupported };
}

/** What API Gateway refuses of authorizers. */
export const NAME_TAKEN = "An authorizer's name must be unique in its API";
export const STILL_IN_USE = "Cannot delete an authorizer that a route still uses";
