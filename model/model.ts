import type { Findings } from "./findings";
import { checkPolicies, type Rules } from "./policies/check-policies";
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
  /** What has filled `${name}` in it, and so fills the tables and entities that go with it. */
  readonly values?: Values;
  /** The digits that stand for Terraform values in it, each with a label such as `${var.team}` to show in its place. */
  readonly unknowns?: Values;
}

/** What tables and entities are read by. */
export type Terms = Pick<Model, "schema" | "values">;

export interface ModelOptions extends PolicyPaths, Partial<Rules>, Pick<Model, "values"> {
  readonly schema: string;
}

/** Reads and checks a model. It is whole only if `findings` has no errors afterwards. */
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

/** So that a table may name an action by its id alone, as it can with a schema. */
function withActionsOf({ policies, templates }: Policies, schema: Schema): Schema {
  const uids = [...policies, ...templates].flatMap(({ json }) => scopeActions(json.action) ?? []);
  return { ...schema, actions: new Map(uids.map((uid) => [formatUid(uid), undeclaredAction(uid)])) };
}
