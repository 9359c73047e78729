// A user's own Lambda function, over the model that `avp init` writes.
import { AuthorizationClient } from "cdktf-verified-permissions/client";
import { schema } from "./client-schema";

const policyStoreId = String(process.env.POLICY_STORE_ID);
const principal = { type: "User", id: "alice" } as const;
const ownedBy = (id: string) =>
  ({ type: "Document", id: "plan", attrs: { owner: { type: "User", id }, locked: false } }) as const;
const [mine, theirs] = [ownedBy("alice"), ownedBy("bob")];

export async function decide() {
  const authz = new AuthorizationClient({ policyStoreId, schema });
  return Promise.all(
    [mine, theirs].map((resource) => authz.isAllowed({ principal, action: "Edit", resource })),
  );
}

export async function list() {
  const authz = new AuthorizationClient({ policyStoreId, schema });
  const editable = await authz.filter({ principal, action: "Edit", resourceType: "Document" });
  return [editable.matches(mine), editable.matches(theirs)];
}

/** Only a busy client reads the policies, so this one asks many times and returns who gave the last answer. */
export async function decideLocally() {
  let decidedBy: string | undefined;
  const authz = new AuthorizationClient({
    policyStoreId,
    schema,
    localDecisions: true,
    onDecision: (entry) => {
      decidedBy = entry.decidedBy;
    },
  });
  for (let asked = 0; asked < 500 && decidedBy !== "local"; asked++)
    await authz.isAllowed({ principal, action: "Edit", resource: mine });
  return [await authz.isAllowed({ principal, action: "Edit", resource: mine }), decidedBy];
}
