/** How a command paces its calls to AWS, which of them it tries again, and how it says why one failed. */

import type { ValidationException, VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { isThrottling, type Pacing } from "../../client/calls/paced-calls";
import { StoreApi } from "../../client/calls/store-api";
import { CALLS_PER_SECOND } from "../../model/service-rules";
import { CouldNotRun } from "../cli/failure";

const CALL_MILLISECONDS = 15_000;
const THROTTLED_TRIES = 8;
const FAILED_TRIES = 3;
/** The user's application shares the store's quotas, so a command leaves a fifth of each free. */
const READS_PER_SECOND = CALLS_PER_SECOND.others * 0.8;

const SERVICES = {
  store: { iamPrefix: "verifiedpermissions", name: "store id" },
  table: { iamPrefix: "dynamodb", name: "table's name" },
};

interface CalledService {
  readonly kind: keyof typeof SERVICES;
  /** The store's id, or the table's name. */
  readonly name: string;
  /** The SDK client must have `maxAttempts: 1`, because the pacing makes its own retries. */
  readonly client: { readonly config: { region(): Promise<string> } };
}

type Call = CalledService & { readonly operation: string };

/** A call that fails throws `CouldNotRun`, with the SDK's error as its cause. */
export function commandPacing(
  callee: CalledService,
  decisionsPerSecond = CALLS_PER_SECOND.decisions / 2,
): Pacing {
  return {
    timeoutMs: CALL_MILLISECONDS,
    perSecond: (operation) => (operation === "IsAuthorized" ? decisionsPerSecond : READS_PER_SECOND),
    mayRetry: (error, tries) =>
      tries < (isThrottling(error) ? THROTTLED_TRIES : isTransient(error) ? FAILED_TRIES : 1),
    explain: (operation, cause) => explainFailure(cause, { ...callee, operation }),
  };
}

export function storeApi(
  client: VerifiedPermissionsClient,
  id: string,
  decisionsPerSecond?: number,
  signal?: AbortSignal,
): StoreApi {
  return new StoreApi(client, id, {
    ...commandPacing({ kind: "store", name: id, client }, decisionsPerSecond),
    signal,
  });
}

type SdkError = Error & Partial<Pick<ValidationException, "fieldList" | "$metadata">> & { code?: string };

/**
 * Returns the HTTP status if a proxy or a firewall answered in the service's place, with a body that the SDK cannot
 * read.
 */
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

async function explainFailure(cause: unknown, call: Call): Promise<CouldNotRun> {
  const { operation, kind, name, client } = call;
  const error = cause as SdkError;
  const region = await client.config.region().catch(() => undefined);
  const fields = error.fieldList?.map(({ path, message }) => `${path}: ${message}`) ?? [];
  const status = foreignStatus(error);
  const detail = status
    ? `the answer was HTTP ${status}, and not the service's JSON`
    : [error.message || error.code || error.name, ...fields].join("; ");
  const message = `could not call ${operation} on the ${kind} ${name}: ${detail}`;
  return new CouldNotRun(
    message,
    status ? "check for a proxy or a firewall, and AWS_ENDPOINT_URL" : likelyCause(error, call, region),
    { cause },
  );
}

function likelyCause(error: SdkError, { operation, kind }: Call, region: string | undefined): string {
  const { name, message } = error;
  if (region === undefined) return `no region is set: set AWS_REGION to the ${kind}'s`;
  if (/signature (expired|not yet current)/i.test(message)) return "this machine's clock is wrong: set it";
  if (CREDENTIALS.test(name) || /security token|credential/i.test(message)) {
    return "the credentials are missing, wrong or expired: set AWS_PROFILE, or sign in again";
  }
  const service = SERVICES[kind];
  const action = `${service.iamPrefix}:${operation.replace(/^Batch/, "")}`;
  const causes: Record<string, string> = {
    AccessDeniedException: `check that the credentials are for the ${kind}'s account, and allow ${action}`,
    ResourceNotFoundException: `check the ${service.name}, the region (${region}) and the account of the credentials`,
    ThrottlingException: `the ${kind} stayed throttled: try again when it is less busy`,
    ValidationException: `check the ${service.name}`,
    InternalServerException: "the service is failing: try again later",
  };
  return (
    causes[isThrottling(error) ? "ThrottlingException" : name] ??
    `no usable answer came: check the network, the region (${region}) and AWS_ENDPOINT_URL`
  );
}
