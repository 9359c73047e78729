/** Turns the SDK's errors into their likely causes. */
import type { ValidationException, VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { CouldNotRun } from "../cli/failure";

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
