/** Calls one store under its rate limits, and says why a call failed. */
import { setTimeout as sleep } from "node:timers/promises";
import type { ValidationException, VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import { CouldNotRun } from "../cli/failure";

const CALL_MILLISECONDS = 10_000;
const THROTTLED_TRIES = 8;
const FAILED_TRIES = 3;

interface Lane {
  /** Milliseconds between calls. */
  interval: number;
  readonly fastest: number;
  nextAt: number;
}

type Send<Output> = (
  client: VerifiedPermissionsClient,
  options: { abortSignal: AbortSignal },
) => Promise<Output>;

/** One store's API, called under its rate limits. Give it a client with `maxAttempts: 1`: retries are paced too. */
export class StoreApi {
  private readonly lanes = new Map<string, Lane>();
  private readonly closing = new AbortController();

  constructor(
    private readonly client: VerifiedPermissionsClient,
    readonly policyStoreId: string,
    private readonly decisionsPerSecond = CALLS_PER_SECOND.decisions / 2,
  ) {}

  /** Throws `CouldNotRun`, with the SDK's error as its cause. */
  async call<Output>(operation: string, send: Send<Output>): Promise<Output> {
    const lane = this.laneOf(operation);
    for (let tries = 1; ; tries++) {
      const startAt = Math.max(Date.now(), lane.nextAt);
      lane.nextAt = startAt + lane.interval;
      await sleep(startAt - Date.now());
      this.closing.signal.throwIfAborted();
      try {
        const output = await send(this.client, { abortSignal: AbortSignal.timeout(CALL_MILLISECONDS) });
        lane.interval = Math.max(lane.fastest, lane.interval * 0.9);
        return output;
      } catch (error) {
        const isThrottled = (error as Error).name === "ThrottlingException";
        const mostTries = isThrottled ? THROTTLED_TRIES : isTransient(error) ? FAILED_TRIES : 1;
        if (tries >= mostTries) throw await explainFailure(error, operation, this.policyStoreId, this.client);
        // Applications share the quota, so every call slows down, and not only this one.
        if (isThrottled) lane.interval = Math.max(lane.fastest, Math.min(lane.interval * 1.5, 250));
        await sleep(25 * 2 ** tries * (1 + Math.random()));
      }
    }
  }

  close(): void {
    this.closing.abort();
    this.client.destroy();
  }

  private laneOf(operation: string): Lane {
    const rate = operation === "IsAuthorized" ? this.decisionsPerSecond : CALLS_PER_SECOND.others * 0.8;
    const lane = this.lanes.get(operation) ?? { interval: 1000 / rate, fastest: 1000 / rate, nextAt: 0 };
    this.lanes.set(operation, lane);
    return lane;
  }
}

// Turns the SDK's errors into their likely causes.

type SdkError = Error & Partial<Pick<ValidationException, "fieldList" | "$metadata">> & { code?: string };

const CREDENTIALS = /^(Credentials|Token)Provider|^(UnrecognizedClient|InvalidSignature|ExpiredToken)/;

export function isTransient(error: unknown): boolean {
  const { code, $metadata } = error as SdkError;
  return /^E[A-Z_]+$/.test(code ?? "") || ($metadata?.httpStatusCode ?? 0) >= 500;
}

/** Whether a `StoreApi` call failed with this exception of the service. */
export function failedWith(error: unknown, exception: string): boolean {
  return error instanceof CouldNotRun && (error.cause as Error | undefined)?.name === exception;
}

export async function explainFailure(
  cause: unknown,
  operation: string,
  storeId: string,
  client: VerifiedPermissionsClient,
): Promise<CouldNotRun> {
  const error = cause as SdkError;
  const region = await client.config.region().catch(() => undefined);
  const fields = error.fieldList?.map(({ path, message }) => `${path}: ${message}`) ?? [];
  const detail = [error.message || error.code || error.name, ...fields].join("; ");
  const message = `could not call ${operation} on the store ${storeId}: ${detail}`;
  return new CouldNotRun(message, likelyCause(error, operation, region), { cause });
}

function likelyCause({ name, message }: SdkError, operation: string, region: string | undefined): string {
  if (region === undefined) return "no region is set: set AWS_REGION to the store's";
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
