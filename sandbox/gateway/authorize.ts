/** Runs a route's authorizer or uses its cached reply, and tests IAM patterns against the request. */

import { type DataMap, isMap } from "../../model/data";
import type { InvocationResult } from "../functions/functions";
import type { Inventory } from "../inventory";
import {
  arnOfCall,
  type GatewayAuthorizer,
  internalError,
  noStandIn,
  Rejection,
  type RoutedRequest,
} from "./api";
import { authorizerEvent } from "./events";

const LONGEST_RESOURCE = 512;

interface AuthorizerReply {
  readonly statements: readonly { readonly isAllow: boolean; readonly resources: readonly string[] }[];
  readonly context: DataMap;
}

/** Invokes a function, if one of its permissions covers `sourceArn`. */
export type Invoke = (uri: string, sourceArn: string, event: object) => Promise<InvocationResult>;

const unauthorized = (): Rejection => new Rejection(401, "Unauthorized", "UnauthorizedException");

export class Authorizers {
  private readonly cache = new Map<string, AuthorizerReply & { readonly until: number }>();

  constructor(private readonly invoke: Invoke) {}

  /** Returns the context for the backend, or throws a `Rejection` if the request may not pass. */
  async authorize(call: RoutedRequest): Promise<DataMap | undefined> {
    const { authorization, authorizer } = call.route;
    if (authorization === "NONE") return undefined;
    if (authorization !== "CUSTOM") throw noStandIn(`${authorization} authorization`);
    if (!authorizer) throw internalError();
    if (authorizer.unsupported) throw noStandIn(authorizer.unsupported);
    const { statements, context } = await this.replyTo(call, authorizer);
    const matching = statements.filter(({ resources }) =>
      resources.some((resource) => matchesArn(resource, arnOfCall(call))),
    );
    if (matching.length > 0 && matching.every(({ isAllow }) => isAllow)) return context;
    throw new Rejection(403, "Forbidden", "AccessDeniedException");
  }

  private async replyTo(call: RoutedRequest, authorizer: GatewayAuthorizer): Promise<AuthorizerReply> {
    const { id, uri, ttlSeconds, identitySources } = authorizer;
    const identity = identitySources.map((source) => identityFrom(source, call));
    if ((call.api.isHttp || ttlSeconds > 0) && identity.includes("")) throw unauthorized();
    const key = JSON.stringify([id, call.stage, identity]);
    const cached = this.cache.get(key);
    if (ttlSeconds > 0 && cached && cached.until > Date.now()) return cached;

    const sourceArn = `${call.api.executionArn}/authorizers/${id}`;
    const { result, errorMessage } = await this.invoke(uri, sourceArn, authorizerEvent(call, identity));
    const isUnauthorized = call.api.isHttp
      ? identity.length === 0 && isMap(result) && result.errorMessage === "Unauthorized"
      : errorMessage === "Unauthorized";
    if (isUnauthorized) throw unauthorized();
    const reply = readReply(result, call.api.isHttp);
    if (ttlSeconds > 0) this.cache.set(key, { ...reply, until: Date.now() + ttlSeconds * 1000 });
    return reply;
  }
}

function identityFrom(source: string, { request, fullPath, query }: RoutedRequest): string {
  const [, place, name = ""] = /^method\.request\.(header|querystring)\.(.+)$/.exec(source) ?? [];
  if (place === "header") {
    const lines = request.headerLines.filter(([each]) => each.toLowerCase() === name.toLowerCase());
    return lines.map(([, value]) => value).join();
  }
  if (place) return new URLSearchParams(query).getAll(name).join();
  if (source === "context.httpMethod") return request.method;
  if (source === "context.path") return fullPath;
  throw noStandIn(`the identity source ${source}`);
}

function readReply(result: unknown, isHttp: boolean): AuthorizerReply {
  const { principalId, policyDocument, context = {} } = isMap(result) ? result : ({} as DataMap);
  const given = isMap(policyDocument) ? policyDocument.Statement : undefined;
  if (!principalId || !Array.isArray(given) || !given.every(isMap) || !isMap(context)) throw internalError();
  if (!isHttp && Object.values(context).some((value) => typeof value === "object")) throw internalError();
  const statements = given
    .filter(({ Action }) => [Action].flat().some((each) => matchesArn(String(each), "execute-api:Invoke")))
    .map(({ Effect, Resource }) => ({
      isAllow: Effect === "Allow",
      resources: [Resource].flat().map(String),
    }));
  if (statements.some(({ resources }) => resources.some(({ length }) => length > LONGEST_RESOURCE))) {
    throw internalError();
  }
  return { statements, context };
}

/** Matches a pattern as IAM does: `*` is any text, including slashes, and `?` is any one character. */
function matchesArn(pattern: string, arn: string): boolean {
  const source = pattern.replace(/[^\w]/g, (sign) => ({ "*": ".*", "?": "." })[sign] ?? `\\${sign}`);
  return new RegExp(`^${source}$`, "s").test(arn);
}

/** Returns the ARN of the function that a URI names, if the gateway may invoke it on behalf of `sourceArn`. */
export function permittedFunction(uri: string, sourceArn: string, inventory: Inventory): string | undefined {
  const target = inventory
    .find("aws_lambda_function")
    .find(({ arn, invoke_arn }) => uri === arn || uri === invoke_arn);
  const isPermitted = inventory
    .find("aws_lambda_permission", { principal: "apigateway.amazonaws.com", region: target?.region })
    .some(
      ({ function_name: name, action, source_arn: source }) =>
        (name === target?.function_name || name === target?.arn) &&
        matchesArn(action, "lambda:InvokeFunction") &&
        matchesArn(source ?? "*", sourceArn),
    );
  return isPermitted ? target?.arn : undefined;
}
