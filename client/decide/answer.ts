/** Asks the store one question. */
import {
  IsAuthorizedCommand,
  type IsAuthorizedInput,
  type IsAuthorizedOutput,
  type VerifiedPermissionsClient,
} from "@aws-sdk/client-verifiedpermissions";
import { readWithin } from "../calls/paced-calls";
import type { Answer } from "../shapes";

export type Sdk = Pick<VerifiedPermissionsClient, "send">;

/**
 * Asks without waiting for the rate limiter, since a user is waiting. Rejects with `StoreError` if the store gives no
 * answer.
 */
export function ask(sdk: Sdk, input: IsAuthorizedInput, timeoutMs: number): Promise<Answer> {
  return readWithin("IsAuthorized", timeoutMs, async (abortSignal) =>
    toAnswer(await sdk.send(new IsAuthorizedCommand(input), { abortSignal })),
  );
}

export function toAnswer(reply: Partial<IsAuthorizedOutput>): Answer {
  const { decision, determiningPolicies = [], errors = [] } = reply;
  if (decision !== "ALLOW" && decision !== "DENY") throw new Error("the reply holds no decision");
  return {
    allowed: decision === "ALLOW" && errors.length === 0,
    policyIds: determiningPolicies.map(({ policyId = "" }) => policyId).sort(),
    errors: errors.map(({ errorDescription = "" }) => errorDescription),
  };
}
