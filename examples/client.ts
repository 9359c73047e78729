import { AuthorizationClient, StoreError } from "cdktf-verified-permissions/client";
import { type Entity, schema } from "../app/client-schema";

export function connect(policyStoreId: string) {
  const authz = new AuthorizationClient({ policyStoreId, schema });

  const alice: Entity<"User"> = {
    type: "User",
    id: "alice",
    attrs: { department: "Finance", clearance_level: 2 },
    parents: [{ type: "Role", id: "Analyst" }],
  };

  async function status(document: Entity<"Document">): Promise<number> {
    try {
      return (await authz.isAllowed({ principal: alice, action: "Read", resource: document })) ? 200 : 403;
    } catch (error) {
      if (error instanceof StoreError) return 503;
      throw error;
    }
  }

  async function readable(documents: Entity<"Document">[]): Promise<Entity<"Document">[]> {
    const answers = await authz.decideAll(
      documents.map((resource) => ({ principal: alice, action: "Read", resource })),
    );
    return documents.filter((_, index) => answers[index]?.allowed);
  }

  async function lend(template: string, document: Entity<"Document">, use: () => Promise<void>) {
    const link = { template, principal: alice, resource: document };
    await authz.grant(link);
    try {
      await use();
    } finally {
      await authz.revoke(link);
    }
  }

  return { status, readable, lend };
}
