/** FinancialApp's backend. The authorizer has decided by now, so this keeps the data that it decides by. */
import { AuthorizationClient, EntityTable } from "cdktf-verified-permissions/client";
import { type Reference, schema } from "./client-schema";

interface Event {
  readonly routeKey: string;
  readonly pathParameters: Readonly<Record<string, string>>;
  readonly queryStringParameters?: Readonly<Record<string, string>>;
  readonly requestContext: { readonly authorizer: { readonly lambda: Readonly<Record<string, string>> } };
}

type Outcome = [statusCode: number, result?: string];

const {
  POLICY_STORE_ID = "",
  SHARE_TEMPLATE_ID = "",
  ENTITY_TABLE = "",
  SAMPLE_DOCUMENTS = "",
} = process.env;
const authz = new AuthorizationClient({ policyStoreId: POLICY_STORE_ID, schema });
const table = new EntityTable({ tableName: ENTITY_TABLE, schema });

export async function handler(event: Event): Promise<object> {
  // The id that was decided on, and not the path's own spelling of it.
  const { principal, action, resource, resourceId = "" } = event.requestContext.authorizer.lambda;
  const [statusCode, result] = await carryOut(event, { type: "Document", id: resourceId });
  return {
    statusCode,
    headers: { "content-type": "application/json" },
    body: `${JSON.stringify({ principal, action, resource, result })}\n`,
  };
}

async function carryOut(event: Event, resource: Reference<"Document">): Promise<Outcome> {
  switch (event.routeKey) {
    case "POST /documents/{id}":
      return create(resource, event.queryStringParameters ?? {});
    case "PUT /documents/{id}/readers/{user}": {
      const principal = { type: "User", id: event.pathParameters.user ?? "" } as const;
      await authz.grant({ template: SHARE_TEMPLATE_ID, principal, resource });
      return [200, "shared"];
    }
    case "DELETE /documents/{id}":
      return remove(resource);
    default:
      return [200];
  }
}

async function create(
  resource: Reference<"Document">,
  { department = "", classification = "" },
): Promise<Outcome> {
  if (await table.load(resource)) return [409, "that id is taken"];
  // A link outlives its document, and would give the old reader this one.
  await authz.revokeAll({ resource });
  const isNew = await table.create({ ...resource, attrs: { department, classification } });
  return isNew ? [201, "created"] : [409, "that id is taken"];
}

async function remove(resource: Reference<"Document">): Promise<Outcome> {
  if (SAMPLE_DOCUMENTS.split(",").includes(resource.id))
    return [200, "kept, since Terraform owns the samples"];
  // The links go first: once the item is gone, the authorizer refuses a second try.
  await authz.revokeAll({ resource });
  await table.delete(resource);
  return [200, "deleted"];
}
