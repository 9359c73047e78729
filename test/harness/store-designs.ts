/** The two ways to deploy the same policies that the trials compare. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { VerifiedpermissionsPolicy } from "@cdktf/provider-aws/lib/verifiedpermissions-policy";
import { VerifiedpermissionsPolicyStore } from "@cdktf/provider-aws/lib/verifiedpermissions-policy-store";
import { VerifiedpermissionsSchema } from "@cdktf/provider-aws/lib/verifiedpermissions-schema";
import { App, LocalBackend, TerraformStack } from "cdktf";
import { Authorizer, PolicyStore } from "../../constructs";
import { type Rule, statementOf, templateOf, type Version } from "./store-versions";

export type Design = (stack: TerraformStack, schemaPath: string, version: Version) => PolicyStore | undefined;

export const ours: Design = (stack, schema, version) => {
  const store = new PolicyStore(stack, "authz", { schema });
  const templates = new Map(
    version.filter(({ isLinked }) => isLinked).map((rule) => [templateOf(rule), rule]),
  );
  for (const [name, rule] of templates) store.addTemplate(name, { statement: statementOf(rule) });
  for (const rule of version) {
    if (rule.isLinked) store.template(templateOf(rule)).link(rule.name, entitiesOf(rule));
    else store.addPolicy(rule.name, { statement: statementOf(rule) });
  }
  return store;
};

/** Adds an authorizer, and with it the plan's check. A design that has no `PolicyStore` gets an empty one for it. */
export const withAuthorizer =
  (design: Design): Design =>
  (stack, schema, version) => {
    const store = design(stack, schema, version) ?? new PolicyStore(stack, "authz", { schema });
    const routes = { "GET /docs/{id}": { action: "read", resource: { type: "Doc", id: "{id}" } } };
    const tokens = { issuer: "https://login.example.com", audiences: ["app"] };
    new Authorizer(stack, "authorizer", { store, tokens, principal: { type: "User" }, routes });
    return store;
  };

/** A resource for each policy, as the provider's documentation has it. Links are written as static policies. */
export const plain: Design = (stack, schemaPath, version) => {
  const { policyStoreId } = new VerifiedpermissionsPolicyStore(stack, "store", {
    validationSettings: [{ mode: "STRICT" }],
  });
  const schema = new VerifiedpermissionsSchema(stack, "schema", {
    policyStoreId,
    definition: [{ value: readFileSync(schemaPath, "utf8") }],
  });
  for (const rule of version) {
    const definition = [
      { static: [{ statement: statementOf({ ...rule, isLinked: false }), description: rule.name }] },
    ];
    new VerifiedpermissionsPolicy(stack, rule.name, { policyStoreId, definition, dependsOn: [schema] });
  }
  return undefined;
};

/** Returns the stack's folder. */
export function synthesize(outdir: string, design: Design, version: Version): string {
  const app = new App({ outdir });
  const stack = new TerraformStack(app, "trial");
  new AwsProvider(stack, "aws");
  new LocalBackend(stack, { path: join(outdir, "trial.tfstate") });
  design(stack, join(__dirname, "store-schema.json"), version);
  app.synth();
  return join(outdir, "stacks", "trial");
}

function entitiesOf({ user, document }: Rule): { principal: string; resource?: string } {
  return { principal: `User::"${user}"`, resource: document && `Doc::"${document}"` };
}
