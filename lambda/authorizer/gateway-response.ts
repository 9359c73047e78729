/** Builds the reply that makes each kind of gateway answer with the right status. */
import type { Config } from "../../model/authorizer/handler-config";
import { mapValues } from "../../model/collections";
import { type DataMap, own } from "../../model/data";
import { type CedarRecord, plainData } from "../../model/entities/entity";
import { type EntityUid, formatUid } from "../../model/uid";
import type { RequestFacts } from "./audit";
import { claimOf, Words } from "./claims";
import type { GatewayRequest } from "./gateway-request";
import { decisionOf, type Reason, Refusal, STATUS } from "./outcome";

const LONGEST_RESOURCE = 512;

/** An allow names the request's own ARN, unless a wildcard or a variable in that ARN would make it match others. */
const canBeNamed = (arn: string): boolean => arn.length <= LONGEST_RESOURCE && !/[*?]|\$\{/.test(arn);

export function checkArn({ arn }: GatewayRequest): void {
  if (!canBeNamed(arn)) {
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
  if (facts.isUnenforced && request) {
    // A cached answer serves only the same token, method and path, so this wildcard opens nothing else.
    const allow = policy("Allow", canBeNamed(request.arn) ? request.arn : "*", facts.principal);
    return { ...allow, context: { ...contextFor(facts), enforced: false, decision: decisionOf(reason) } };
  }
  // An outage is thrown and not returned as a deny, because a gateway caches a deny but never a failure.
  if (status === 500 || !request) throw new Error(`The authorizer could not decide: ${reason}`);
  if (status === 401 && !request.isHttpApi) throw new Error("Unauthorized");
  // AWS documents this reply for an HTTP API only without identity sources, and caching needs those.
  if (status === 401 && !isCached) return { errorMessage: "Unauthorized" };
  const { principal, action, resource } = facts;
  if (status !== 200 || !principal || !action || !resource) return policy("Deny", "*", principal);
  return { ...policy("Allow", request.arn, principal), context: contextFor(facts) };
}

/**
 * The backend's context has only the parts that passed their checks, so an id that was refused as unsafe never
 * reaches it.
 */
function contextFor({ forBackend, principal, action, resource }: RequestFacts): object {
  return {
    ...forBackend,
    ...(principal && { principalId: principal.id, principal: formatUid(principal) }),
    ...(action && { action: formatUid(action) }),
    ...(resource && { resource: formatUid(resource), resourceId: resource.id }),
  };
}

const policy = (Effect: "Allow" | "Deny", Resource: string, principal?: EntityUid): object => ({
  principalId: principal?.id ?? "unknown",
  policyDocument: { Version: "2012-10-17", Statement: [{ Action: "execute-api:Invoke", Effect, Resource }] },
});
