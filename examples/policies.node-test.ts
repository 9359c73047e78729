import assert from "node:assert";
import { test } from "node:test";
import { AuthorizationClient } from "cdktf-verified-permissions/client";
import { decisionTests, invariantTests, localStore } from "cdktf-verified-permissions/testing";

for (const { name, run } of [...decisionTests(), ...invariantTests()]) test(name, run);

test("a share opens a document, and revokeAll closes it", async () => {
  const store = await localStore({ schema: "schema", policies: "policies" });
  const authz = new AuthorizationClient(store.clientOptions);
  const principal = { type: "User", id: "dana", attrs: { department: "Legal", clearance_level: 1 } };
  const resource = { type: "Document", id: "Plan", attrs: { department: "HR", classification: "internal" } };

  await authz.grant({ template: store.templateId("share-document"), principal, resource });
  assert.equal(await authz.isAllowed({ principal, action: "Read", resource }), true);
  await authz.revokeAll({ resource });
  assert.equal(await authz.isAllowed({ principal, action: "Read", resource }), false);
});
