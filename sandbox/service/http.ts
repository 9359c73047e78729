/** Serves the stand-in over the API's wire protocol, which is AWS JSON 1.0. */
import { randomUUID } from "node:crypto";
import { type DataMap, isMap } from "../../model/data";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { identifyCaller } from "../account";
import type { HttpHandler, HttpReply } from "../loopback";
import type { Service } from "./service";
import { invalid, ServiceError } from "./service-errors";

export function serveVerifiedPermissions(service: Service): HttpHandler {
  return async ({ headers, body }) => {
    const [, operation = ""] = String(headers["x-amz-target"]).split(".");
    try {
      if (operation.includes("IsAuthorized") && body.length > SERVICE_LIMITS.requestBytes) {
        throw invalid("/", `An authorization request has at most ${SERVICE_LIMITS.requestBytes} bytes`);
      }
      const caller = identifyCaller(headers.authorization);
      const isProvider = Boolean(headers["user-agent"]?.includes("terraform-provider-"));
      return reply(200, await service.call(operation, readBody(body), caller, isProvider));
    } catch (error) {
      if (error instanceof ServiceError) {
        return reply(error.status, { __type: error.name, message: error.message, ...error.members });
      }
      // A client would retry a 500, and so hide a bug in the sandbox or a failed check in an observer.
      return reply(400, { __type: "SandboxError", message: String(error) });
    }
  };
}

function readBody(body: Buffer): DataMap {
  let input: unknown;
  try {
    input = JSON.parse(body.toString() || "{}");
  } catch {
    // Text that is not JSON gets the same error as JSON that is not an object.
  }
  if (!isMap(input)) throw new ServiceError("SerializationException", "The body must be a JSON object");
  return input;
}

function reply(status: number, body: object): HttpReply {
  const headers = { "content-type": "application/x-amz-json-1.0", "x-amzn-requestid": randomUUID() };
  return { status, headers, body: JSON.stringify(body) };
}
