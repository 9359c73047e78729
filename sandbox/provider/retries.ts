import type { VerifiedPermissionsClientConfig } from "@aws-sdk/client-verifiedpermissions";

const retryToken = (count: number) => ({
  getRetryCount: () => count,
  getRetryDelay: () => Math.random() * Math.min(1000, 50 * 2 ** count),
});

/**
 * Retries throttling and transient faults as often as the real provider does. The SDK's own strategy
 * would give up early under heavy throttling, and would keep a stopped sandbox's process alive.
 */
export function retryStrategy(
  maxRetries: number,
  stopped: AbortSignal,
): VerifiedPermissionsClientConfig["retryStrategy"] {
  return {
    acquireInitialRetryToken: async () => retryToken(0),
    async refreshRetryTokenForRetry(token, { errorType }) {
      const count = token.getRetryCount();
      if (stopped.aborted || count >= maxRetries || errorType === "CLIENT_ERROR") throw new Error("No retry");
      return retryToken(count + 1);
    },
    recordSuccess() {},
  };
}
