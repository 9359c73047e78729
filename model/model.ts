import type { Findings } from "./findings";
import { checkPolicies, type Rules } from "./policies/check-policies";
import { fillPolicies, type Values } from "./policies/fill-values";
import { loadPolicies, type PolicyPaths } from "./policies/load-policies";
import type { Policies } from "./policies/policy-set";
import { loadSchema } from "./schema/load-schema";
import type { Schema } from "./schema/schema";
import { DEFAULT_QUOTAS } from "./service-rules";

/** All that a store holds. */
export interface Model extends Policies {
  readonly schema: Schema;
  /** What has filled `${name}` in it, and so fills the tables and entities that go with it. */
  readonly values?: Values;
}

/** What tables and entities are read by. */
export type Terms = Pick<Model, "schema" | "values">;

export interface ModelOptions extends PolicyPaths, Partial<Rules>, Pick<Model, "values"> {
  readonly schema: string;
}

/** Reads and checks a model. It is whole only if `findings` has no errors afterwards. */
export function loadModel(options: ModelOptions, findings: Findings): Model | undefined {
  const { validation = "STRICT", quotas = DEFAULT_QUOTAS, values } = options;
  const schema = loadSchema(options.schema, quotas, findings);
  const policies = fillPolicies(loadPolicies(options, schema, findings), values);
  checkPolicies(policies, schema, { validation, quotas }, findings);
  return schema && { schema, values, ...policies };
}
