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
  /** The same only for values that are sure to be equal. Absent where each use may differ, as with `uuid()`. */
  readonly key?: string;
}

/** Paths are from the folder that the app ran in. */
export interface StoreRecord extends PolicyPaths, StoreSettings {
  /** The construct's path. */
  readonly path: string;
  /** The way from the stack's own folder to the one that the app ran in. */
  readonly appFolder?: string;
  /** The name of the store's resource, or of the data source that looks it up. */
  readonly logicalId?: string;
  /** The same in every stack that adds to one store: the path of its owner, or else its id. */
  readonly store?: string;
  /** False where the stack only adds policies to a store that is owned elsewhere. */
  readonly isOwner: boolean;
  readonly schema?: string;
  readonly invariants?: string;
  /** The `digestOf` the files as synth read them. */
  readonly digest?: string;
  readonly quotas: Quotas;
  readonly inlineStatements: readonly { readonly name: string; readonly text: string }[];
  readonly inlineLinks: readonly Omit<Link, "place">[];
  /** The digits that stand for Terraform values in the inline texts. */
  readonly placeholders: readonly string[];
  /** Which value each of those stands for. Stacks that an earlier release synthesized do not say. */
  readonly identities?: Readonly<Record<string, ValueIdentity>>;
  /** What fills `${name}`, with those digits in it. */
  readonly values?: Readonly<Record<string, string>>;
  /** The store's authorizers and identity source. Stacks that an earlier release synthesized do not say. */
  readonly callers?: readonly CallerRecord[];
}

export const STORE_RECORDS_KEY = "policyStores";

/** In base64, because CDKTF looks for tokens in every string of a stack. */
export function encodeRecord(record: StoreRecord): string {
  return Buffer.from(JSON.stringify(record)).toString("base64");
}

export function decodeRecord(encoded: string): StoreRecord {
  return JSON.parse(Buffer.from(encoded, "base64").toString());
}

/** A record holds only the paths of the files, so this tells whether they are still as they were. */
export function digestOf(schema: Schema | undefined, { policies, templates, links }: Policies): string {
  const texts = [...policies, ...templates].map(({ name, text }) => [name, text]);
  return shortHash(JSON.stringify([schema?.json, texts, links.map(linkKey)]));
}
