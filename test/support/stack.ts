import { readFileSync } from "node:fs";
import { join } from "node:path";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, LocalBackend, TerraformOutput, TerraformStack } from "cdktf";
import { PolicyStore, type PolicyStoreProps } from "../../constructs";
import { project } from "./files";
import "./speed-ups";

/** A stack whose state is the same each time that it is synthesized into `outdir`. */
export function newStack(app: App, name = "test"): TerraformStack {
  const stack = new TerraformStack(app, name);
  new AwsProvider(stack, "aws");
  new LocalBackend(stack, { path: join(app.outdir, `${name}.tfstate`) });
  return stack;
}

export function synth(build: (stack: TerraformStack, app: App) => unknown, outdir = project()) {
  const app = new App({ outdir });
  build(newStack(app), app);
  app.synth();
  return readSynthesized(outdir);
}

/** Reads the stack called `test`. */
export function readSynthesized(outdir: string) {
  const folder = join(outdir, "stacks/test");
  const read = (path: string) => JSON.parse(readFileSync(join(outdir, path), "utf8"));
  const warnings = read("manifest.json").stacks.test.annotations.map(({ message }) => message);
  return { outdir, folder, config: read("stacks/test/cdk.tf.json"), warnings };
}

/** A store from the `schema` and `policies` of a folder, with its id as the output `id`. */
export function storeIn(stack: TerraformStack, folder: string, props: Partial<PolicyStoreProps> = {}) {
  const paths = { schema: join(folder, "schema"), policies: join(folder, "policies") };
  const store = new PolicyStore(stack, "authz", { ...paths, ...props });
  new TerraformOutput(stack, "id", { value: store.policyStoreId });
  return store;
}

/** Lists the address of every resource and instance that Terraform would track. */
export function addresses(config): string[] {
  return Object.entries(config.resource)
    .flatMap(([type, resources]) =>
      Object.keys(resources).flatMap((name) =>
        config.locals?.[name]
          ? Object.keys(config.locals[name]).map((key) => `${type}.${name}["${key}"]`)
          : [`${type}.${name}`],
      ),
    )
    .sort();
}
