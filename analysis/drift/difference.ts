import type { Policies } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import type { StoreSettings } from "../../model/stack-record";

/** What a store should hold. What is absent is not compared. */
export interface Wanted extends Policies, Partial<StoreSettings> {
  readonly schema?: Schema;
  /** The names that Terraform's state or a pull has recorded, by id. */
  readonly knownNames: ReadonlyMap<string, string>;
  /** The statements in Terraform's state, by id. Only they show what a Terraform value came to. */
  readonly appliedTexts: ReadonlyMap<string, string>;
  /** The digits that stand for Terraform values. */
  readonly placeholders: readonly string[];
}

export interface Difference {
  readonly kind: "setting" | "schema" | "policy" | "template" | "link";
  readonly name: string;
  /** The id in the store. */
  readonly id?: string;
  /** Where it is declared. */
  readonly at?: string;
  readonly wanted?: string;
  readonly live?: string;
  readonly note?: string;
}

export interface Drift {
  readonly missing: Difference[];
  readonly changed: Difference[];
  readonly unmanaged: Difference[];
  /** How many links applications have made from each declared template. */
  readonly runtimeLinks: Record<string, number>;
  /** The names of what agrees but for its Terraform values, which no state was there to give. */
  readonly valuesUnchecked: string[];
}
