/**
 * FinancialApp's backend. The authorizer has already allowed each request, so this only keeps the documents and
 * their shares.
 */
import { DynamoDBClient, paginateScan } from "@aws-sdk/client-dynamodb";
import { AuthorizationClient, EntityTable } from "cdktf-verified-permissions/client";
import { type Entity, type Reference, schema } from "./client-schema";

interface Event {
  readonly routeKey: string;
  readonly pathParameters: Readonly<Record<string, string>>;
  readonly queryStringParameters?: Readonly<Record<string, string>>;
  readonly requestContext: { readonly authorizer: { readonly lambda: Readonly<Record<string, string>> } };
}

type Reply = [statusCode: number, result?: string | string[]];

const {
  POLICY_STORE_ID = "",
  SHARE_TEMPLATE_ID = "",
  ENTITY_TABLE = "",
  SAMPLE_DOCUMENTS = "",
} = process.env;
const authz = new AuthorizationClient({ policyStoreId: POLICY_STORE_ID, schema });
const dynamoDb = new DynamoDBClient();
const table = new EntityTable({ tableName: ENTITY_TABLE, schema, sdk: dynamoDb });

export async function handler(event: Event): Promise<object> {
  // `resourceId` is the id that the authorizer decided on, which may differ from its spelling in the path.
  const { principal, action, resource, resourceId = "" } = event.requestContext.authorizer.lambda;
  const [statusCode, result] = await carryOut(event, { type: "Document", id: resourceId });
  return {
    statusCode,
    headers: { "content-type": "application/json" },
    body: `${JSON.stringify({ principal, action, resource, result })}\n`,
  };
}

async function carryOut(event: Event, resource: Reference<"Document">): Promise<Reply> {
  switch (event.routeKey) {
    case "GET /documents":
      return [200, await list(callerOf(event))];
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

function callerOf({ requestContext }: Event): Entity<"User"> {
  const { principalId: id = "", department = "", clearance, roles = "[]" } = requestContext.authorizer.lambda;
  const parents = JSON.parse(roles).map((role: string) => ({ type: "Role", id: role }));
  return { type: "User", id, attrs: { department, clearance_level: Number(clearance) }, parents };
}

/** The same policies that guard each document choose the list. A large table would use an index, and not a scan. */
async function list(principal: Entity<"User">): Promise<string[]> {
  const readable = await authz.filter({ principal, action: "Read", resourceType: "Document" });
  if (readable.kind === "none") return [];
  const ids: string[] = [];
  for await (const { Items = [] } of paginateScan(
    { client: dynamoDb },
    { TableName: ENTITY_TABLE, ConsistentRead: true },
  )) {
    for (const { uid, attrs } of Items) {
      const id = idIn(uid?.S ?? "");
      const [department, classification] = [attrs?.M?.department?.S, attrs?.M?.classification?.S];
      if (id === undefined || department === undefined || classification === undefined) continue;
      if (readable.matches({ type: "Document", id, attrs: { department, classification } })) ids.push(id);
    }
  }
  return ids.sort();
}

/**
 * Reads a document's id from an item's key, which is its entity in Cedar's text. Returns nothing for other
 * entities.
 */
function idIn(key: string): string | undefined {
  const escaped = /^FinancialApp::Document::"(.*)"$/s.exec(key)?.[1];
  return escaped?.replace(
    /\\(?:u\{(\w+)\}|(.))/g,
    (_, code, character) => character ?? String.fromCodePoint(Number.parseInt(code, 16)),
  );
}

async function create(
  resource: Reference<"Document">,
  { department = "", classification = "" },
): Promise<Reply> {
  if (await table.load(resource)) return [409, "that id is taken"];
  // A link can outlive its document, and would then let the old document's reader see the new one.
  await authz.revokeAll({ resource });
  const isNew = await table.create({ ...resource, attrs: { department, classification } });
  return isNew ? [201, "created"] : [409, "that id is taken"];
}

async function remove(resource: Reference<"Document">): Promise<Reply> {
  if (SAMPLE_DOCUMENTS.split(",").includes(resource.id))
    return [200, "kept, since Terraform owns the samples"];
  // The links go first: once the item is gone, the authorizer refuses a second try.
  await authz.revokeAll({ resource });
  await table.delete(resource);
  return [200, "deleted"];
}
