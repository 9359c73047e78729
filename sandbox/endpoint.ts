/** The server behind `AWS_ENDPOINT_URL`. It routes each call to a stand-in, and serves `/token` and `/keys` itself. */

import { isMap } from "../model/data";
import { DYNAMODB_TARGET } from "./dynamodb";
import { notCreatedHere } from "./inventory";
import type { Issuer } from "./issuer";
import { type HttpHandler, type HttpReply, type HttpRequest, jsonReply } from "./loopback";
import type { Backends } from "./provider/resource";
import { operationOf, refusal } from "./real/moto";
import { serveVerifiedPermissions } from "./service/http";

const READS = /^(GET |HEAD |(Batch)?(Get|IsAuthorized)|List|Describe|AssumeRole)/;

/** Calls to a service with no stand-in go to `others`, which is moto when the real provider runs. */
export function serveEndpoint(backends: Backends, others?: HttpHandler): HttpHandler {
  const { service, dynamodb, issuer, gateway, watch } = backends;
  const verifiedPermissions = serveVerifiedPermissions(service);

  const route: HttpHandler = async (request) => {
    // X-Amz-Target is `<service>.<operation>`.
    const [name] = String(request.headers["x-amz-target"] ?? "").split(".");
    if (name === "VerifiedPermissions")
      return refuseForeignStore(request, backends) ?? verifiedPermissions(request);
    if (name === DYNAMODB_TARGET) return dynamodb.serve(request);
    const { pathname, searchParams } = new URL(request.url, "http://sandbox");
    const [, apiId, rest = ""] = /^\/execute-api\/(\w+)(.*)/s.exec(request.url) ?? [];
    if (apiId) return gateway.serveById(apiId, { ...request, url: rest });
    const isSigned = request.headers.authorization !== undefined;
    if (pathname === "/keys" && !isSigned) return issuer.serve(searchParams.get("url") ?? "");
    if (pathname === "/token" && !isSigned) return signToken(request.body.toString(), issuer);
    if (others) return others(request);
    const message = `The sandbox has no stand-in for ${name || "this service"}. Run it with --real-provider`;
    return jsonReply(400, { __type: "UnknownOperationException", message });
  };

  return async (given) => {
    // This server is also the real provider's proxy, so it gets calls to prefixed hosts such as S3 Control's.
    const [, host, url = given.url] = /^http:\/\/([^/:]+)[^/]*(.*)/s.exec(given.url) ?? [];
    if (host && !host.endsWith(".127.0.0.1"))
      return refusal(given, `The sandbox lets nothing through to ${host}`);
    const request = { ...given, url };
    const isWrite = isFromRealProvider(request) && !READS.test(operationOf(request));
    return isWrite ? watch.write(() => route(request)) : route(request);
  };
}

const isFromRealProvider = ({ headers }: HttpRequest): boolean =>
  Boolean(headers["user-agent"]?.includes("terraform-provider-aws"));

/** Stops the real provider from reading a store that came from a real state. */
function refuseForeignStore(request: HttpRequest, { service }: Backends): HttpReply | undefined {
  const id = isFromRealProvider(request) ? JSON.parse(request.body.toString()).policyStoreId : undefined;
  if (id === undefined || service.hasCreated(id)) return undefined;
  return refusal(request, notCreatedHere(`policy store ${id}`));
}

function signToken(body: string, issuer: Issuer): HttpReply {
  try {
    const claims: unknown = JSON.parse(body);
    if (!isMap(claims)) throw new Error("it is not an object");
    return { status: 200, body: issuer.token(claims) };
  } catch (error) {
    return jsonReply(400, { message: `Could not sign the body as JSON claims: ${(error as Error).message}` });
  }
}
