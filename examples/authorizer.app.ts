import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { Apigatewayv2Stage } from "@cdktf/provider-aws/lib/apigatewayv2-stage";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformOutput, TerraformStack } from "cdktf";
import { Authorizer, PolicyStore } from "cdktf-verified-permissions";

const app = new App();
const stack = new TerraformStack(app, "documents");
new AwsProvider(stack, "aws");

const store = new PolicyStore(stack, "authz", { schema: "schema", policies: "policies" });
const table = new DynamodbTable(stack, "entities", {
  name: "entities",
  billingMode: "PAY_PER_REQUEST",
  hashKey: "uid",
  attribute: [{ name: "uid", type: "S" }],
});

// Your own API. Its routes would each have a target.
const api = new Apigatewayv2Api(stack, "api", { name: "documents", protocolType: "HTTP" });
new Apigatewayv2Stage(stack, "stage", { apiId: api.id, name: "$default", autoDeploy: true });
const route = (id: string, routeKey: string) => new Apigatewayv2Route(stack, id, { apiId: api.id, routeKey });
const readRoute = route("read", "GET /documents/{id}");
const deleteRoute = route("delete", "DELETE /documents/{id}");
const healthRoute = route("health", "GET /health");

const authorizer = new Authorizer(stack, "authorizer", {
  store,
  tokens: { issuer: "https://login.example.com", audiences: ["documents"] },
  principal: {
    type: "User",
    attributes: { department: "department", clearance_level: "clearance" },
    groups: { type: "Role", claim: "roles" },
  },
  routes: {
    "GET /documents/{id}": { action: "Read", resource: { type: "Document", id: "{id}" } },
    "DELETE /documents/{id}": { action: "Delete", resource: { type: "Document", id: "{id}" } },
  },
  entityTable: table,
  strictEntities: true,
});

const attachment = authorizer.attachHttpApi(api);
attachment.protect(readRoute, deleteRoute);
attachment.allowPublic(healthRoute);

new TerraformOutput(stack, "api_url", { value: api.apiEndpoint });
app.synth();
