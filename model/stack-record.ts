/** What synth notes about each store in a stack's metadata, so that the command can see what the stack declares. */

import type { PolicyPaths } from "./policies/load-policies";
import type { Link } from "./policies/policy-set";
import type { Quotas, Validation } from "./service-rules";

export interface StoreSettings {
  readonly validation: Validation;
  readonly deletionProtection?: boolean;
  readonly description?: string;
}

/** Paths are from the folder that the app ran in. */
export interface StoreRecord extends PolicyPaths, StoreSettings {
  /** The construct's path. */
  readonly path: string;
  /** The name of the store's resource, or of the data source that looks it up. */
  readonly logicalId?: string;
  /** The same in every stack that adds to one store: the path of its owner, or else its id. */
  readonly store?: string;
  /** False where the stack only adds policies to a store that is owned elsewhere. */
  readonly isOwner: boolean;
  readonly schema?: string;
  readonly quotas: Quotas;
  readonly inlineStatements: readonly { readonly name: string; readonly text: string }[];
  readonly inlineLinks: readonly Omit<Link, "place">[];
  /** The digits that stand for Terraform values in the inline texts. */
  readonly placeholders: readonly string[];
  /** What fills `${name}`, with those digits in it. */
  readonly values?: Readonly<Record<string, string>>;
}

export const STORE_RECORDS_KEY = "policyStores";

/** In base64, because CDKTF looks for tokens in every string of a stack. */
export function encodeRecord(record: StoreRecord): string {
  return Buffer.from(JSON.stringify(record)).toString("base64");
}

export function decodeRecord(encoded: string): StoreRecord {
  return JSON.parse(Buffer.from(encoded, "base64").toString());
}
