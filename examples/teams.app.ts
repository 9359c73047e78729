import { DataAwsIamRole } from "@cdktf/provider-aws/lib/data-aws-iam-role";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { SsmParameter } from "@cdktf/provider-aws/lib/ssm-parameter";
import { App, TerraformStack, TerraformVariable } from "cdktf";
import { PolicyStore } from "cdktf-verified-permissions";

const app = new App();

const platform = new TerraformStack(app, "platform");
new AwsProvider(platform, "aws");
const store = new PolicyStore(platform, "authz", { schema: "schema", policies: "policies" });

const onCall = new TerraformVariable(platform, "on_call", { type: "string" });
store.addPolicy("on-call", {
  statement: `permit (principal == FinancialApp::User::"${onCall.stringValue}", action, resource);`,
});

new SsmParameter(platform, "store-id", {
  name: "/authz/store-id",
  type: "String",
  value: store.policyStoreId,
  dependsOn: [store.ready],
});

const billing = new TerraformStack(app, "billing");
new AwsProvider(billing, "aws");

const shared = PolicyStore.fromId(billing, "authz", "PSEXAMPLEabcdefg111111", { schema: "schema" });
shared.grantAuthorize(new DataAwsIamRole(billing, "service", { name: "billing" }));
shared.addPolicy("no-external-edits", {
  statement: `forbid (principal, action == FinancialApp::Action::"Edit", resource)
    when { principal.department == "External" };`,
});

app.synth();
