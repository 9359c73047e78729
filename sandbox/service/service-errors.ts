const STATUS = {
  ValidationException: 400,
  TooManyTagsException: 400,
  UnknownOperationException: 400,
  SerializationException: 400,
  ServiceQuotaExceededException: 402,
  AccessDeniedException: 403,
  ResourceNotFoundException: 404,
  InvalidStateException: 406,
  ConflictException: 409,
  ThrottlingException: 429,
  InternalServerException: 500,
} as const;

export type ErrorName = keyof typeof STATUS;
export type ResourceType = "POLICY_STORE" | "POLICY" | "POLICY_TEMPLATE" | "SCHEMA" | "IDENTITY_SOURCE";

/** An error with the name, the status and the members that the API gives it. */
export class ServiceError extends Error {
  readonly status: number;

  constructor(
    override readonly name: ErrorName,
    message: string,
    readonly members: object = {},
  ) {
    super(message);
    this.status = STATUS[name];
  }
}

/** Builds a ValidationException. As on AWS, its reasons are only in `fieldList`, and not in its message. */
export function invalid(path: string, ...reasons: string[]): ServiceError {
  const fieldList = reasons.map((message) => ({ path, message }));
  return new ServiceError("ValidationException", "Invalid input", { fieldList });
}

export function refuseAny(path: string, problems: readonly { message: string }[]): void {
  if (problems.length > 0) throw invalid(path, ...problems.map(({ message }) => message));
}

export function notFound(resourceType: ResourceType, resourceId: string): ServiceError {
  return new ServiceError("ResourceNotFoundException", "Resource not found", { resourceType, resourceId });
}

export function conflict(message: string, resourceType: ResourceType, resourceId: string): ServiceError {
  return new ServiceError("ConflictException", message, { resources: [{ resourceType, resourceId }] });
}

export function refuseOverQuota(resourceType: ResourceType, [first]: readonly { message: string }[]): void {
  if (first) throw new ServiceError("ServiceQuotaExceededException", first.message, { resourceType });
}
