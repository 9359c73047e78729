import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { Apigatewayv2Stage } from "@cdktf/provider-aws/lib/apigatewayv2-stage";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformStack } from "cdktf";
import { Authorizer, PolicyStore } from "cdktf-verified-permissions";

const app = new App();
const stack = new TerraformStack(app, "documents");
new AwsProvider(stack, "aws");

const authorizer = new Authorizer(stack, "authorizer", {
  store: new PolicyStore(stack, "authz", { schema: "schema", policies: "policies" }),
  tokens: { issuer: "https://login.example.com", audiences: ["documents"] },
  principal: { type: "User", lookup: true },
  routes: { "GET /documents/{id}": { action: "Read", resource: { type: "Document", id: "{id}" } } },
  entityTable: new DynamodbTable(stack, "entities", {
    name: "entities",
    billingMode: "PAY_PER_REQUEST",
    hashKey: "uid",
    attribute: [{ name: "uid", type: "S" }],
  }),
  strictEntities: true,
});

// Your own API. Give the route your backend as its target.
const api = new Apigatewayv2Api(stack, "api", { name: "documents", protocolType: "HTTP" });
new Apigatewayv2Stage(stack, "stage", { apiId: api.id, name: "$default", autoDeploy: true });
const route = new Apigatewayv2Route(stack, "read", { apiId: api.id, routeKey: "GET /documents/{id}" });
authorizer.attachHttpApi(api).protect(route);

app.synth();
