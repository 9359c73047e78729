// A user's own stack, over the model that `avp init` writes.
import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformStack } from "cdktf";
import { Authorizer, PolicyStore } from "cdktf-verified-permissions";

const app = new App();
const stack = new TerraformStack(app, "mine");
new AwsProvider(stack, "aws");

const store = new PolicyStore(stack, "authz", { schema: "schema", policies: "policies" });
store.addPolicy("no-guests", { statement: 'forbid (principal == App::User::"guest", action, resource);' });

const authorizer = new Authorizer(stack, "authorizer", {
  store,
  tokens: { issuer: "https://login.example.com", audiences: ["documents"] },
  principal: { type: "User", groups: { type: "Team" } },
  entityTable: { name: "entities", arn: "arn:aws:dynamodb:us-east-1:111122223333:table/entities" },
  routes: { "GET /documents/{id}": { action: "Read", resource: { type: "Document", id: "{id}" } } },
});
const api = new Apigatewayv2Api(stack, "api", { name: "documents", protocolType: "HTTP" });
const route = new Apigatewayv2Route(stack, "read", { apiId: api.id, routeKey: "GET /documents/{id}" });
authorizer.attachHttpApi(api).protect(route);

app.synth();
