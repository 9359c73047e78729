import { DataAwsApigatewayv2Api } from "@cdktf/provider-aws/lib/data-aws-apigatewayv2-api";
import { App, dependable, TerraformOutput, TerraformStack, TerraformVariable } from "cdktf";
import { Authorizer, PolicyStore } from "cdktf-verified-permissions";

const app = new App();
const stack = new TerraformStack(app, "authz");
const input = (name: string) => new TerraformVariable(stack, name, { type: "string" }).stringValue;

const store = new PolicyStore(stack, "store", { schema: "schema", policies: "policies" });
const authorizer = new Authorizer(stack, "authorizer", {
  store,
  tokens: { issuer: input("issuer"), audiences: [input("audience")] },
  principal: {
    type: "User",
    attributes: { department: "department", clearance_level: "clearance" },
    groups: { type: "Role", claim: "roles" },
  },
  routes: { "GET /documents/{id}": { action: "Read", resource: { type: "Document", id: "{id}" } } },
  entityTable: { name: input("table_name"), arn: input("table_arn") },
});
const attached = authorizer.attachHttpApi(
  new DataAwsApigatewayv2Api(stack, "api", { apiId: input("api_id") }),
);

new TerraformOutput(stack, "policy_store_id", { value: store.policyStoreId });
// A route that uses this output waits until the policies are live, and the gateway may call the function.
const authorizerId = new TerraformOutput(stack, "authorizer_id", { value: attached.resource.id });
authorizerId.addOverride("depends_on", [store.ready, attached.permission].map(dependable));
app.synth();
