/** What synth notes about each store in a stack's metadata, so that the command can see what the stack declares. */

import type { CallerRecord } from "./authorizer/caller-record";
import type { PolicyPaths } from "./policies/load-policies";
import { shortHash } from "./policies/policy-names";
import { type Link, linkKey, type Policies } from "./policies/policy-set";
import type { Schema } from "./schema/schema";
import type { Quotas, Validation } from "./service-rules";

export interface StoreSettings {
  readonly validation: Validation;
  readonly deletionProtection?: boolean;
  readonly description?: string;
}

export interface ValueIdentity {
  /** Terraform's expression, such as `var.team`. */
  readonly expression: string;
  /** Two values share a key only if they are sure to be equal. A value such as `uuid()` has none. */
  readonly key?: string;
}

/** All the paths in a record are relative to the folder that the app ran in. */
export interface StoreRecord extends PolicyPaths, StoreSettings {
  /** The construct's path. */
  readonly path: string;
  /** The folder that the app ran in, relative to the stack's own folder. */
  readonly appFolder?: string;
  /** The name of the store's resource, or of the data source that looks it up. */
  readonly logicalId?: string;
  /** Identifies the store across stacks, by its owner's construct path or else by its id. */
  readonly store?: string;
  /** False where the stack only adds policies to a store that is owned elsewhere. */
  readonly isOwner: boolean;
  readonly schema?: string;
  readonly invariants?: string;
  /** The result of `digestOf` for the files as synth read them. */
  readonly digest?: string;
  readonly quotas: Quotas;
  readonly inlineStatements: readonly { readonly name: string; readonly text: string }[];
  readonly inlineLinks: readonly Omit<Link, "place">[];
  /** The digits that stand for Terraform values in the inline texts. */
  readonly placeholders: readonly string[];
  /** The Terraform value behind each placeholder. Stacks from an earlier release lack this. */
  readonly identities?: Readonly<Record<string, ValueIdentity>>;
  /** The values for `${name}`, in which placeholder digits stand for Terraform values. */
  readonly values?: Readonly<Record<string, string>>;
  /** The store's authorizers and identity source. Stacks from an earlier release lack this. */
  readonly callers?: readonly CallerRecord[];
}

export const STORE_RECORDS_KEY = "policyStores";

/** Encodes a record as base64, because CDKTF would look for tokens in plain text. */
export function encodeRecord(record: StoreRecord): string {
  return Buffer.from(JSON.stringify(record)).toString("base64");
}

export function decodeRecord(encoded: string): StoreRecord {
  return JSON.parse(Buffer.from(encoded, "base64").toString());
}

/** Hashes a store's files. A record holds only their paths, so the hash shows whether they changed since synth. */
export function digestOf(schema: Schema | undefined, { policies, templates, links }: Policies): string {
  const texts = [...policies, ...templates].map(({ name, text }) => [name, text]);
  return shortHash(JSON.stringify([schema?.json, texts, links.map(linkKey)]));
}
