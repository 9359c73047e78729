// Checks the identity sources, uses the cache or invokes, and tests the policy against this request.
import { type DataMap, isMap } from "../../model/data";
import type { Outcome } from "../functions/instance";
import { arnOfCall, type Call, type GatewayAuthorizer, internalError, noStandIn, Rejection } from "./api";
import { authorizerEvent } from "./events";
import { matchesArn } from "./permissions";

const LONGEST_RESOURCE = 512;

interface Verdict {
  readonly statements: readonly { readonly isAllow: boolean; readonly resources: readonly string[] }[];
  readonly context: DataMap;
}

/** `sourceArn` is what the function's permissions are tested against. */
export type Invoke = (uri: string, sourceArn: string, event: object) => Promise<Outcome>;

const unauthorized = (): Rejection => new Rejection(401, "Unauthorized", "UnauthorizedException");

export class Authorizers {
  private readonly cache = new Map<string, Verdict & { readonly until: number }>();

  constructor(private readonly invoke: Invoke) {}

  /** Gives the context for the backend, or throws the `Rejection`. */
  async authorize(call: Call): Promise<DataMap | undefined> {
    const { authorization, authorizer } = call.route;
    if (authorization === "NONE") return undefined;
    if (authorization !== "CUSTOM") throw noStandIn(`${authorization} authorization`);
    if (!authorizer) throw internalError();
    if (authorizer.unsupported) throw noStandIn(authorizer.unsupported);
    const { statements, context } = await this.verdictOn(call, authorizer);
    const matching = statements.filter(({ resources }) =>
      resources.some((resource) => matchesArn(resource, arnOfCall(call))),
    );
    if (matching.length > 0 && matching.every(({ isAllow }) => isAllow)) return context;
    throw new Rejection(403, "Forbidden", "AccessDeniedException");
  }

  private async verdictOn(call: Call, authorizer: GatewayAuthorizer): Promise<Verdict> {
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
    const verdict = readVerdict(result, call.api.isHttp);
    if (ttlSeconds > 0) this.cache.set(key, { ...verdict, until: Date.now() + ttlSeconds * 1000 });
    return verdict;
  }
}

function identityFrom(source: string, { request, fullPath, query }: Call): string {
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

function readVerdict(result: unknown, isHttp: boolean): Verdict {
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
