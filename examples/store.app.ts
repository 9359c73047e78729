import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformOutput, TerraformStack } from "cdktf";
import { PolicyStore } from "cdktf-verified-permissions";

const app = new App();
const stack = new TerraformStack(app, "documents");
new AwsProvider(stack, "aws");

const store = new PolicyStore(stack, "authz", { schema: "schema", policies: "policies" });
store.addPolicy("no-guests", {
  statement: 'forbid (principal == FinancialApp::User::"guest", action, resource);',
});
store.template("share-document").link("carol-reads-q4", {
  principal: 'FinancialApp::User::"carol"',
  resource: 'FinancialApp::Document::"Q4-Report-2024"',
});
new TerraformOutput(stack, "policy_store_id", { value: store.policyStoreId });

app.synth();
