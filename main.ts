import { App, TerraformOutput } from "cdktf";
import { Authorizer, PolicyStore } from "cdktf-verified-permissions";
import { Documents } from "./app/documents";
import { DocumentsApi } from "./app/documents-api";
import { printErrorsPlainly } from "./app/errors";
import { StageStack } from "./app/stage-stack";
import { readStage } from "./app/stages";
import { Users } from "./app/users";

printErrorsPlainly();

const stage = readStage(process.env.STAGE);
const app = new App();
const stack = new StageStack(app, "financial-app", stage);

const store = new PolicyStore(stack, "authz", {
  schema: "schema",
  policies: "policies",
  invariants: "test/invariants",
  deletionProtection: stage.isProtected,
});

const { pool, client } = new Users(stack, "users", stage);
const { table } = new Documents(stack, "documents", stage);
const { api, routes } = new DocumentsApi(stack, "api", { store, table });

const authorizer = new Authorizer(stack, "authorizer", {
  store,
  tokens: { userPoolArn: pool.arn, clientIds: [client.id] },
  principal: {
    type: "User",
    // Only an administrator can make a user in this pool, so nobody chooses their own name.
    idClaim: "cognito:username",
    attributes: { department: "custom:department", clearance_level: "custom:clearance_level" },
    groups: { type: "Role" },
  },
  routes: "routes.yaml",
  entityTable: table,
  strictEntities: true,
  // The backend needs these claims to describe the same principal when it lists what they may read.
  passToBackend: {
    department: { claim: "custom:department" },
    clearance: { claim: "custom:clearance_level" },
    roles: { claim: "cognito:groups" },
  },
});
authorizer.attachHttpApi(api).protect(...routes);

new TerraformOutput(stack, "policy_store_id", { value: store.policyStoreId });
new TerraformOutput(stack, "policy_store_arn", { value: store.policyStoreArn });
new TerraformOutput(stack, "api_url", { value: api.apiEndpoint });
new TerraformOutput(stack, "user_pool_id", { value: pool.id });
new TerraformOutput(stack, "user_pool_client_id", { value: client.id });

app.synth();
