import { LocalDecisions } from "../../client/decide/local-decisions";
import { PolicyCopy } from "../../client/policy-copy";
import { deployedHandler, type HandlerOptions } from "./deployed-handler";
import type { AuthorizerHandler } from "./handler";

/** The authorizer's handler. It takes its routes and settings from the construct that deploys it. */
export function createHandler(options: HandlerOptions = {}): AuthorizerHandler {
  return deployedHandler(
    options,
    (api, maxAgeMs, schema) => new LocalDecisions(new PolicyCopy(api, maxAgeMs), schema),
  );
}
