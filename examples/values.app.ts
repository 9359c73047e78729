import { CognitoUserPool } from "@cdktf/provider-aws/lib/cognito-user-pool";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformStack } from "cdktf";
import { PolicyStore } from "cdktf-verified-permissions";

const app = new App();
const stack = new TerraformStack(app, "pooled");
new AwsProvider(stack, "aws");

const pool = new CognitoUserPool(stack, "users", { name: "users" });
new PolicyStore(stack, "authz", {
  schema: "schema",
  policies: "examples/pool-admins.cedar",
  values: { pool: pool.id },
});

app.synth();
