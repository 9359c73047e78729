import { CreatePolicyCommand } from "@aws-sdk/client-verifiedpermissions";

/** Links the store's first template, as an application would. Each slot is `[type, id]`. */
export function linkAtRunTime(
  sandbox,
  store,
  principal = ["App::User", "bob"],
  resource = ["App::Doc", "plan"],
) {
  const entity = ([entityType, entityId]) => ({ entityType, entityId });
  const [policyTemplateId] = store.templates.keys();
  const templateLinked = { policyTemplateId, principal: entity(principal), resource: entity(resource) };
  return sandbox
    .client()
    .send(new CreatePolicyCommand({ policyStoreId: store.id, definition: { templateLinked } }));
}
