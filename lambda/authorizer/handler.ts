/** The handler, with the outside world passed in. */
import type { Config, Settings } from "../../model/authorizer/handler-config";
import { type AuditEntry, auditLine, type RequestFacts } from "./audit";
import { RequestAuthorizer, type Services } from "./authorize-request";
import { type GatewayEvent, GatewayRequest } from "./gateway-request";
import { respond } from "./gateway-response";
import { Refusal } from "./outcome";

/** What we use of Lambda's context. */
interface Invocation {
  readonly functionName: string;
  getRemainingTimeInMillis(): number;
}

export type AuthorizerHandler = (event: GatewayEvent, invocation: Invocation) => Promise<object>;

/** Kept back from the function's time, so that a request that runs out is still logged. */
const RESERVE_MS = 250;
/** An HTTP API stops waiting after 10 seconds. */
const LONGEST_WAIT_MS = 9000;

export function buildHandler(
  config: Config,
  settings: Settings,
  services: Services,
  log: (line: string) => void,
): AuthorizerHandler {
  const decisions = new RequestAuthorizer(config, settings, services);
  return async (event, invocation) => {
    const start = performance.now();
    const deadline = start + Math.min(invocation.getRemainingTimeInMillis() - RESERVE_MS, LONGEST_WAIT_MS);
    const timeLeft = (): number => Math.max(1, Math.round(deadline - performance.now()));
    const facts: RequestFacts = {};
    let request: GatewayRequest | undefined;
    let outcome: Pick<AuditEntry, "reason" | "detail">;
    try {
      request = new GatewayRequest(event);
      const { allowed, policyIds, errors } = await decisions.decide(request, facts, timeLeft);
      facts.policyIds = policyIds;
      if (errors.length > 0) outcome = { reason: "policy-error", detail: errors.join("; ") };
      else outcome = { reason: allowed ? "allowed" : "denied" };
    } catch (error) {
      outcome =
        error instanceof Refusal
          ? { reason: error.reason, detail: error.message }
          : { reason: "internal-error", detail: String(error) };
    }
    const requestId = event?.requestContext?.requestId;
    log(
      auditLine(
        { ...facts, ...outcome, requestId, latencyMs: performance.now() - start },
        invocation.functionName,
      ),
    );
    return respond(outcome.reason, facts, request, config.isCached);
  };
}
