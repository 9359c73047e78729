/** The handler, with the outside world passed in. */

import { reasonOf } from "../../client/decide/decision-log";
import type { Config, Settings } from "../../model/authorizer/handler-config";
import { auditLine, type RequestFacts } from "./audit";
import { RequestAuthorizer, type Services } from "./authorize-request";
import { type GatewayEvent, GatewayRequest } from "./gateway-request";
import { respond } from "./gateway-response";
import { type Reason, Refusal } from "./outcome";

/** The parts of Lambda's context that the handler uses. */
interface Invocation {
  readonly functionName: string;
  getRemainingTimeInMillis(): number;
}

export type AuthorizerHandler = (event: GatewayEvent, invocation: Invocation) => Promise<object>;

/** This much of the function's time is kept back, so that a request that runs out of time is still logged. */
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
    const facts: RequestFacts = { requestId: event?.requestContext?.requestId };
    let request: GatewayRequest | undefined;
    let reason: Reason;
    try {
      request = new GatewayRequest(event);
      facts.answer = await decisions.decide(request, facts, timeLeft);
      reason = reasonOf(facts.answer);
    } catch (error) {
      const refusal = error instanceof Refusal ? error : new Refusal("internal-error", String(error));
      [reason, facts.detail, facts.detailWithValues] = [refusal.reason, refusal.message, refusal.withValues];
    }
    log(auditLine(facts, reason, performance.now() - start, config, invocation.functionName));
    return respond(reason, facts, request, config.isCached);
  };
}
