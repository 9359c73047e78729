/** Calls one store under its rate limits, and says why a call failed. */

import type { ValidationException, VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { isThrottling, RateLimiter, retrying } from "../../lambda/shared/rate-limiter";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import { CouldNotRun } from "../cli/failure";

const CALL_MILLISECONDS = 10_000;
const THROTTLED_TRIES = 8;
const FAILED_TRIES = 3;

type Send<Output> = (
  client: VerifiedPermissionsClient,
  options: { abortSignal: AbortSignal },
) => Promise<Output>;

/** One store's API, called under its rate limits. Give it a client with `maxAttempts: 1`: retries are paced too. */
export class StoreApi {
  private readonly limiters = new Map<string, RateLimiter>();
  private readonly closing = new AbortController();

  constructor(
    private readonly client: VerifiedPermissionsClient,
    readonly policyStoreId: string,
    private readonly decisionsPerSecond = CALLS_PER_SECOND.decisions / 2,
  ) {}

  /** Throws `CouldNotRun`, with the SDK's error as its cause. */
  async call<Output>(operation: string, send: Send<Output>): Promise<Output> {
    const limiter = this.limiterOf(operation);
    const { signal } = this.closing;
    const attempt = (): Promise<Output> =>
      limiter.run(() => send(this.client, { abortSignal: AbortSignal.timeout(CALL_MILLISECONDS) }), signal);
    const mayRetry = (error: Error, tries: number): boolean =>
      tries < (isThrottling(error) ? THROTTLED_TRIES : isTransient(error) ? FAILED_TRIES : 1);
    try {
      return await retrying(attempt, mayRetry, signal);
    } catch (error) {
      signal.throwIfAborted();
      throw await explainFailure(error, operation, this.policyStoreId, this.client);
    }
  }

  close(): void {
    this.closing.abort();
    this.client.destroy();
  }

  private limiterOf(operation: string): RateLimiter {
    const rate = operation === "IsAuthorized" ? this.decisionsPerSecond : CALLS_PER_SECOND.others * 0.8;
    const limiter = this.limiters.get(operation) ?? new RateLimiter(rate);
    this.limiters.set(operation, limiter);
    return limiter;
  }
}

type SdkError = Error & Partial<Pick<ValidationException, "fieldList" | "$metadata">> & { code?: string };

/** A proxy or a firewall answered in the service's place, with a body that the SDK cannot read. */
const foreignStatus = (error: SdkError): number | undefined =>
  error instanceof SyntaxError || error.name === "Unknown" ? error.$metadata?.httpStatusCode : undefined;

const CREDENTIALS = /^(Credentials|Token)Provider|^(UnrecognizedClient|InvalidSignature|ExpiredToken)/;

function isTransient(error: unknown): boolean {
  const { code, $metadata } = error as SdkError;
  // The SDK learns the right time from a refusal, and signs the next call with it.
  if (($metadata as { clockSkewCorrected?: boolean } | undefined)?.clockSkewCorrected) return true;
  return (
    /^E[A-Z_]+$/.test(code ?? "") ||
    ($metadata?.httpStatusCode ?? 0) >= 500 ||
    foreignStatus(error as SdkError) !== undefined
  );
}

/** Whether a `StoreApi` call failed with this exception of the service. */
export function failedWith(error: unknown, exception: string): boolean {
  return error instanceof CouldNotRun && (error.cause as Error | undefined)?.name === exception;
}

async function explainFailure(
  cause: unknown,
  operation: string,
  storeId: string,
  client: VerifiedPermissionsClient,
): Promise<CouldNotRun> {
  const error = cause as SdkError;
  const region = await client.config.region().catch(() => undefined);
  const fields = error.fieldList?.map(({ path, message }) => `${path}: ${message}`) ?? [];
  const status = foreignStatus(error);
  const detail = status
    ? `the answer was HTTP ${status}, and not the service's JSON`
    : [error.message || error.code || error.name, ...fields].join("; ");
  const message = `could not call ${operation} on the store ${storeId}: ${detail}`;
  return new CouldNotRun(
    message,
    status ? "check for a proxy or a firewall, and AWS_ENDPOINT_URL" : likelyCause(error, operation, region),
    { cause },
  );
}

function likelyCause({ name, message }: SdkError, operation: string, region: string | undefined): string {
  if (region === undefined) return "no region is set: set AWS_REGION to the store's";
  if (/signature (expired|not yet current)/i.test(message)) return "this machine's clock is wrong: set it";
  if (CREDENTIALS.test(name) || /security token|credential/i.test(message)) {
    return "the credentials are missing, wrong or expired: set AWS_PROFILE, or sign in again";
  }
  const action = `verifiedpermissions:${operation.replace(/^Batch/, "")}`;
  const causes: Record<string, string> = {
    AccessDeniedException: `check that the credentials are for the store's account, and allow ${action}`,
    ResourceNotFoundException: `check the store id, the region (${region}) and the account of the credentials`,
    ThrottlingException: "the store stayed throttled: try again when it is less busy",
    ValidationException: "check the store id",
    InternalServerException: "the service is failing: try again later",
  };
  return (
    causes[name] ?? `no usable answer came: check the network, the region (${region}) and AWS_ENDPOINT_URL`
  );
}

/** The SDK's notice about Node versions is for whoever pins the SDK, and would bury our own output. */
export function muteSdkNotice(): void {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
}
