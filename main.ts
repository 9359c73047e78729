import { App, TerraformOutput } from "cdktf";
import { StageStack } from "./app/stage-stack";
import { readStage } from "./app/stages";
import { PolicyStore } from "./constructs";

const stage = readStage(process.env.STAGE);
const app = new App();
const stack = new StageStack(app, "financial-app", stage);

const store = new PolicyStore(stack, "authz", {
  schema: "schema",
  policies: "policies",
  deletionProtection: stage.isProtected,
});

new TerraformOutput(stack, "policy_store_id", { value: store.policyStoreId });
new TerraformOutput(stack, "policy_store_arn", { value: store.policyStoreArn });

app.synth();
