import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformOutput, TerraformStack } from "cdktf";
import { PolicyStore } from "./constructs";

const app = new App();
const stack = new TerraformStack(app, "financial-app-dev");
new AwsProvider(stack, "aws");

const store = new PolicyStore(stack, "authz", { schema: "schema", policies: "policies" });

new TerraformOutput(stack, "policy_store_id", { value: store.policyStoreId });
new TerraformOutput(stack, "policy_store_arn", { value: store.policyStoreArn });

app.synth();
