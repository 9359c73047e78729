// What AWS_ENDPOINT_URL leads to. It sends every service to one address; X-Amz-Target is `<service>.<operation>`.
import { isMap } from "../model/data";
import { DYNAMODB_TARGET, type DynamoDb } from "./dynamodb";
import type { Issuer } from "./issuer";
import { type HttpHandler, type HttpReply, jsonReply } from "./loopback";
import { serveVerifiedPermissions } from "./service/http";
import type { Service } from "./service/service";

export function serveEndpoint(service: Service, dynamodb: DynamoDb, issuer: Issuer): HttpHandler {
  const verifiedPermissions = serveVerifiedPermissions(service);
  return async (request) => {
    const [name] = String(request.headers["x-amz-target"] ?? "").split(".");
    if (name === "VerifiedPermissions") return verifiedPermissions(request);
    if (name === DYNAMODB_TARGET) return dynamodb.serve(request);
    const { pathname, searchParams } = new URL(request.url, "http://sandbox");
    if (pathname === "/keys") return issuer.serve(searchParams.get("url") ?? "");
    if (pathname === "/token") return signToken(request.body.toString(), issuer);
    const message = `The sandbox has no stand-in for ${name || "this service"}`;
    return jsonReply(400, { __type: "UnknownOperationException", message });
  };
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
