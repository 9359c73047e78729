import type { Findings } from "./findings";
import { type CheckOptions, checkPolicies } from "./policies/check-policies";
import { fillPolicies, type Values } from "./policies/fill-values";
import { loadPolicies, type PolicyPaths } from "./policies/load-policies";
import { type Policies, scopeActions } from "./policies/policy-set";
import { loadSchema } from "./schema/load-schema";
import { isAbsentSchema, type Schema, undeclaredAction } from "./schema/schema";
import { DEFAULT_QUOTAS } from "./service-rules";
import { formatUid } from "./uid";

/** All that a store holds. */
export interface Model extends Policies {
  readonly schema: Schema;
  /** The values that replaced `${name}` in the policies. They also fill the model's tables and entities. */
  readonly values?: Values;
  /** Maps the digits that stand for each Terraform value to a label for people, such as `${var.team}`. */
  readonly unknowns?: Values;
}

/** The parts of a model that are needed to read its tables and entities. */
export type SchemaAndValues = Pick<Model, "schema" | "values">;

export interface ModelOptions extends PolicyPaths, Partial<CheckOptions>, Pick<Model, "values"> {
  readonly schema: string;
}

/** Reads and checks a model. The result is complete only if `findings` has no errors afterwards. */
export function loadModel(options: ModelOptions, findings: Findings): Model | undefined {
  const { validation = "STRICT", quotas = DEFAULT_QUOTAS, values } = options;
  const schema = loadSchema(options.schema, quotas, findings, validation);
  const policies = fillPolicies(loadPolicies(options, schema, findings), values);
  checkPolicies(policies, schema, { validation, quotas }, findings);
  return (
    schema && {
      schema: isAbsentSchema(schema) ? withActionsOf(policies, schema) : schema,
      values,
      ...policies,
    }
  );
}

/** Declares the actions that the policies name, so that a table can use a bare id even without a schema. */
function withActionsOf({ policies, templates }: Policies, schema: Schema): Schema {
  const uids = [...policies, ...templates].flatMap(({ json }) => scopeActions(json.action) ?? []);
  return { ...schema, actions: new Map(uids.map((uid) => [formatUid(uid), undeclaredAction(uid)])) };
}
