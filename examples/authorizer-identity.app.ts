import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformStack } from "cdktf";
import { IdentitySource, PolicyStore } from "cdktf-verified-permissions";

const app = new App();
const stack = new TerraformStack(app, "identity");
new AwsProvider(stack, "aws");

const store = new PolicyStore(stack, "authz", { schema: "schema" });

new IdentitySource(stack, "identity", {
  store,
  tokens: { issuer: "https://login.example.com", audiences: ["documents"], entityIdPrefix: "corp" },
  principalType: "User",
  groups: { type: "Role", claim: "roles" },
});
store.addPolicy("admins", {
  statement: 'permit (principal in FinancialApp::Role::"corp|Admin", action, resource);',
});

app.synth();
