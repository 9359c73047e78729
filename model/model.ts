import type { Findings } from "./findings";
import { checkPolicies, type Rules } from "./policies/check-policies";
import { loadPolicies, type PolicyPaths } from "./policies/load-policies";
import type { Policies } from "./policies/policy-set";
import { loadSchema } from "./schema/load-schema";
import type { Schema } from "./schema/schema";
import { DEFAULT_QUOTAS } from "./service-rules";

/** All that a store holds. */
export interface Model extends Policies {
  readonly schema: Schema;
}

export interface ModelOptions extends PolicyPaths, Partial<Rules> {
  readonly schema: string;
}

/** Reads and checks a model. It is whole only if `findings` has no errors afterwards. */
export function loadModel(options: ModelOptions, findings: Findings): Model | undefined {
  const { validation = "STRICT", quotas = DEFAULT_QUOTAS } = options;
  const schema = loadSchema(options.schema, quotas, findings);
  const policies = loadPolicies(options, schema, findings);
  checkPolicies(policies, schema, { validation, quotas }, findings);
  return schema && { schema, ...policies };
}
