import { join } from "node:path";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, S3Backend, TerraformStack } from "cdktf";
import { project } from "../support/files";
import { useSandbox } from "../support/live";
import { readSynthesized, storeIn } from "../support/stack";
import { describeWithTerraform, Terraform } from "../support/terraform";
import { authorizerIn, DOC_ROUTES, MODEL, only } from "./authorizer/fixtures";

const READ = { "GET /docs/{id}": DOC_ROUTES["GET /docs/{id}"] };

function synthModule({ routes = READ, permit = "ann", more = (_) => {}, ...props } = {}, outdir = project()) {
  const app = new App({ outdir });
  const stack = new TerraformStack(app, "test");
  const store = storeIn(stack, MODEL, props);
  store.addPolicy("one", { statement: `permit (principal == App::User::"${permit}", action, resource);` });
  authorizerIn(stack, { store, routes });
  more(stack);
  app.synth();
  return readSynthesized(outdir);
}

test("a stack with no provider and no backend requires the AWS provider, and configures neither", () => {
  const { config, warnings } = synthModule();
  expect([config.provider, config.terraform, warnings]).toEqual([
    undefined,
    { required_providers: { aws: { source: "hashicorp/aws", version: ">= 6.25.0" } } },
    [],
  ]);
});

test("a stack that declares its provider last is no module", () => {
  const { config } = synthModule({ more: (stack) => new AwsProvider(stack, "aws") });
  expect(Object.keys(config.terraform.backend)).toEqual(["local"]);
  expect(only(config, "aws_lambda_function").function_name).toMatch(/^test-authorizer-\w{8}$/);
});

test("a stack with a remote backend and no provider still fails synth", () => {
  const more = (stack) => new S3Backend(stack, { bucket: "state", key: "key" });
  expect(() => synthModule({ more })).toThrow(/without a matching provider/);
});

test.each([true, false])(
  "a module with deletionProtection %s keeps the provider that guards its store",
  (isOn) => {
    expect(Object.keys(synthModule({ deletionProtection: isOn }).config.provider)).toEqual(["terraform"]);
  },
);

test("adopt in a module fails synth, since Terraform imports only at the root", () => {
  const adopt = join(
    project({
      "adopt.json": { format: 1, policyStoreId: "ps", validation: "STRICT", tags: {}, imports: {} },
    }),
    "adopt.json",
  );
  expect(() => synthModule({ adopt })).toThrow(/adopt: this stack has no AwsProvider, so it is a module/);
});

describeWithTerraform("a module", () => {
  const sandbox = useSandbox();

  test("that is planned by itself stops, and says that it lacks a provider", async () => {
    const { stderr } = await new Terraform(sandbox(), synthModule().folder).run(["plan"]);
    expect(stderr.replace(/\s+/g, " ")).toMatch(/This stack has no AwsProvider.*add an AwsProvider/);
  });

  test("that is called twice has a deploy check for each call, which the flag in its message lifts", async () => {
    const root = project({
      "infra/main.tf": `provider "aws" {}
        module "each" {
          source   = "../out/stacks/test"
          for_each = toset(["staff", "partners"])
        }`,
    });
    synthModule({}, join(root, "out"));
    const terraform = new Terraform(sandbox(), join(root, "infra"));
    await terraform.apply();
    expect(sandbox().applied("aws_lambda_function")).toHaveLength(2);

    synthModule({ routes: DOC_ROUTES, permit: "bob" }, join(root, "out"));
    const { stderr } = await terraform.run(["plan"]);
    expect(stderr.match(/The permit "one" goes/g)).toHaveLength(2);
    const [flag] = /-replace=\S+/.exec(stderr);
    const flags = ["staff", "partners"].map((key) => flag.replace("NAME", `each["${key}"]`));
    expect(await terraform.run(["plan", ...flags])).toMatchObject({ status: 0 });
  });
});
