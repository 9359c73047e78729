/** What the client was given does not fit the schema or the service's limits. The message says where. */
export class InputError extends Error {
  override readonly name = "InputError";
}
