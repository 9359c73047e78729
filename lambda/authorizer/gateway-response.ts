/** Says an outcome in the way that makes each gateway answer with its status. */
import type { Config } from "../../model/authorizer/handler-config";
import { mapValues } from "../../model/collections";
import { type DataMap, own } from "../../model/data";
import { type CedarRecord, plainData } from "../../model/entities/entity";
import { type EntityUid, formatUid } from "../../model/uid";
import type { RequestFacts } from "./audit";
import { claimOf, Words } from "./claims";
import type { GatewayRequest } from "./gateway-request";
import { type Reason, Refusal, STATUS } from "./outcome";

const LONGEST_RESOURCE = 512;

/** An allow names the request's own ARN, where a wildcard or a variable would make it match others. */
export function checkArn({ arn }: GatewayRequest): void {
  if (arn.length > LONGEST_RESOURCE || /[*?]|\$\{/.test(arn)) {
    throw new Refusal("unusable-request", "the path is too long for a policy, or holds a wildcard");
  }
}

/** A REST API passes on only texts, numbers and Booleans, so all else goes as JSON. What is absent is left out. */
export function backendValues(
  wanted: Config["passToBackend"],
  claims: DataMap,
  context: CedarRecord,
): RequestFacts["forBackend"] {
  return mapValues(wanted, (source) => {
    const given =
      "claim" in source ? claimOf(claims, source.claim) : own(plainData(context) as DataMap, source.context);
    const value = given instanceof Words ? given.text : given;
    return typeof value === "object" ? JSON.stringify(value) : value;
  });
}

export function respond(
  reason: Reason,
  facts: RequestFacts,
  request: GatewayRequest | undefined,
  isCached: boolean,
): object {
  const status = STATUS[reason];
  // A gateway caches a deny, and never a failure.
  if (status === 500 || !request) throw new Error(`The authorizer could not decide: ${reason}`);
  if (status === 401 && !request.isHttpApi) throw new Error("Unauthorized");
  // An HTTP API is documented to take this only without identity sources, which caching needs.
  if (status === 401 && !isCached) return { errorMessage: "Unauthorized" };
  const { principal, action, resource } = facts;
  if (status !== 200 || !principal || !action || !resource) return policy("Deny", "*", principal);
  return {
    ...policy("Allow", request.arn, principal),
    context: {
      ...facts.forBackend,
      principalId: principal.id,
      principal: formatUid(principal),
      action: formatUid(action),
      resource: formatUid(resource),
      resourceId: resource.id,
    },
  };
}

const policy = (Effect: "Allow" | "Deny", Resource: string, principal?: EntityUid): object => ({
  principalId: principal?.id ?? "unknown",
  policyDocument: { Version: "2012-10-17", Statement: [{ Action: "execute-api:Invoke", Effect, Resource }] },
});
