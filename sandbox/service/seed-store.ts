/** Puts a model in a new store through the API's own operations, which is quicker than Terraform. */

import type { DataMap } from "../../model/data";
import { toApiUid } from "../../model/entities/api-values";
import type { Model } from "../../model/model";
import { liveDescription } from "../../model/policies/policy-names";
import { isAbsentSchema, isDeployable } from "../../model/schema/schema";
import type { Validation } from "../../model/service-rules";
import { identifyCaller } from "../account";
import type { Service } from "./service";

interface SeedOptions {
  readonly validation?: Validation;
  readonly describe?: typeof liveDescription;
}

/** Both maps go from a name in the model to its id in the store. */
interface SeededStore {
  readonly policyStoreId: string;
  readonly policyIds: ReadonlyMap<string, string>;
  readonly templateIds: ReadonlyMap<string, string>;
}

/** The model has already been validated as a whole, so the store's validation is turned on only after it is filled. */
export async function seedStore(
  service: Service,
  model: Model,
  { validation = "STRICT", describe = liveDescription }: SeedOptions = {},
): Promise<SeededStore> {
  const call = async (operation: string, input: DataMap, member = "policyStoreId"): Promise<string> =>
    String(((await service.call(operation, input, identifyCaller())) as DataMap)[member]);
  const policyStoreId = await call("CreatePolicyStore", { validationSettings: { mode: "OFF" } });
  const hasSchema = isDeployable(model.schema) && !isAbsentSchema(model.schema);
  if (hasSchema)
    await call("PutSchema", { policyStoreId, definition: { cedarJson: JSON.stringify(model.schema.json) } });
  const [policyIds, templateIds] = [new Map<string, string>(), new Map<string, string>()];
  const create = async (name: string, definition: DataMap): Promise<void> => {
    policyIds.set(name, await call("CreatePolicy", { policyStoreId, definition }, "policyId"));
  };
  for (const template of model.templates) {
    const input = { policyStoreId, statement: template.text, description: describe(template) };
    templateIds.set(template.name, await call("CreatePolicyTemplate", input, "policyTemplateId"));
  }
  for (const policy of model.policies)
    await create(policy.name, { static: { statement: policy.text, description: describe(policy) } });
  for (const { name, template, principal, resource } of model.links) {
    const slots = { principal: principal && toApiUid(principal), resource: resource && toApiUid(resource) };
    await create(name, { templateLinked: { policyTemplateId: templateIds.get(template), ...slots } });
  }
  if (hasSchema) await call("UpdatePolicyStore", { policyStoreId, validationSettings: { mode: validation } });
  return { policyStoreId, policyIds, templateIds };
}
