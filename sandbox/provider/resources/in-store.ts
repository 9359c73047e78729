// What the resources that live in a policy store have in common.
import { ResourceNotFoundException } from "@aws-sdk/client-verifiedpermissions";
import { type Context, regional } from "../resource";
import { required, string } from "../shape";

export const inStore = { ...regional, policy_store_id: required(string, { replaces: true }) };

/**
 * Makes a call, and gives null if its subject is gone. Terraform answers "gone" by forgetting the
 * resource, so that is said only of the sandbox's own stores: any other came from a real state.
 */
export async function unlessGone<T>(
  storeId: string,
  context: Context,
  call: () => Promise<T>,
): Promise<T | null> {
  if (!context.service.hasCreated(storeId)) {
    throw new Error(`This sandbox did not create policy store ${storeId}, and will not report it as deleted`);
  }
  try {
    return await call();
  } catch (error) {
    if (error instanceof ResourceNotFoundException) return null;
    throw error;
  }
}

export function splitImportId(id: string, separator: string, form: string): [string, string] {
  const [first, second, ...rest] = id.split(separator);
  if (!first || !second || rest.length > 0) throw new Error(`Import id "${id}" is not of the form ${form}`);
  return [first, second];
}
