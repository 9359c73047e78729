import { startSandbox } from "../../sandbox";
import { project } from "../support/files";
import { PLUGIN_DIR } from "../support/provider";
import { Terraform } from "../support/terraform";

async function schemasOf(options) {
  const sandbox = await startSandbox(options);
  try {
    const terraform = new Terraform(sandbox, project()).write({ provider: { aws: [{}] } });
    await terraform.init();
    const { stdout } = await sandbox.run("terraform", ["providers", "schema", "-json"], {
      cwd: terraform.folder,
    });
    return Object.values(JSON.parse(stdout).provider_schemas)[0];
  } finally {
    await sandbox.stop();
  }
}

/** One line for each attribute and block. */
function linesOf(path, { attributes = {}, block_types = {} }, isExact) {
  return [
    ...Object.entries(attributes).map(([name, { type, required, optional, computed }]) => {
      // Providers on the older SDK fill in defaults without saying that they do, so only theirs are exact.
      const kind = isExact ? JSON.stringify({ required, optional, computed }) : required ? "required" : "";
      return `${path}.${name} ${JSON.stringify(type)} ${kind}`;
    }),
    ...Object.entries(block_types).flatMap(([name, { nesting_mode, block }]) => [
      `${path}.${name} ${nesting_mode}`,
      ...linesOf(`${path}.${name}`, block, isExact),
    ]),
  ];
}

test("the stand-in's schemas are the real provider's: whole for Verified Permissions, and in part for the rest", async () => {
  const [ours, real] = [await schemasOf({}), await schemasOf({ realProvider: { pluginDir: PLUGIN_DIR } })];
  const blocks = ["resource_schemas", "data_source_schemas"].flatMap((kind) =>
    Object.keys(ours[kind]).map((type) => [type, ours[kind][type].block, real[kind][type].block]),
  );
  expect(blocks.length).toBeGreaterThan(25);
  const differences = [["provider", ours.provider.block, real.provider.block], ...blocks].flatMap(
    ([type, ...both]) => {
      const isExact = type.includes("verifiedpermissions");
      const [our, their] = both.map((block) => linesOf(type, block, isExact));
      const isDue = (line) => isExact || (line.endsWith("required") && line.split(".").length === 2);
      return [
        ...our.filter((line) => !their.includes(line)),
        ...their.filter((line) => isDue(line) && !our.includes(line)),
      ];
    },
  );
  // The real provider has other ways to give these, such as an image or a restored backup. The stand-in has none.
  expect(differences).toEqual([
    'aws_dynamodb_table.hash_key "string" required',
    ...["filename", "handler", "runtime"].map((name) => `aws_lambda_function.${name} "string" required`),
  ]);
});
