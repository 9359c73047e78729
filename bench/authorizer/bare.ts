/** The baseline: a handler that only calls the SDK, with a question that is ready made. */
import { IsAuthorizedCommand, VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";

const client = new VerifiedPermissionsClient();

export async function handler(): Promise<object> {
  const { decision } = await client.send(
    new IsAuthorizedCommand({
      policyStoreId: process.env.POLICY_STORE_ID,
      principal: { entityType: "FinancialApp::User", entityId: "alice" },
      action: { actionType: "FinancialApp::Action", actionId: "Read" },
      resource: { entityType: "FinancialApp::Document", entityId: "Q4-Report-2024" },
    }),
  );
  return { isAuthorized: decision === "ALLOW" };
}
