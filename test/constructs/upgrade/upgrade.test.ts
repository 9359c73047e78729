import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { project } from "../../support/files";
import { useSandbox } from "../../support/live";
import { synth } from "../../support/stack";
import { describeWithTerraform, Terraform } from "../../support/terraform";
import { only } from "../authorizer/fixtures";
import { linkAtRunTime } from "../runtime-link";
import { declareStack } from "./stack";

for (const file of readdirSync(__dirname).filter((name) => name.endsWith(".json")))
  describeWithTerraform(`a stack that the release ${file.replace(".json", "")} deployed`, () => {
    const sandbox = useSandbox();

    test("upgrades with no stop, and with every id kept", async () => {
      const outdir = project();
      const { folder, config } = synth(declareStack, outdir);
      const released = JSON.parse(readFileSync(join(__dirname, file), "utf8"));
      released.terraform.backend = config.terraform.backend;
      only(released, "aws_lambda_function").filename = only(config, "aws_lambda_function").filename;
      const terraform = new Terraform(sandbox(), folder).write(released);
      await terraform.apply();
      const store = sandbox().service.store((await terraform.outputs()).id);
      await linkAtRunTime(sandbox(), store);
      const ids = [...store.policies.keys()];

      synth(declareStack, outdir);
      const changes = await terraform.plan();
      // The first release spelled the schema otherwise, so that is updated in place.
      const respelled = { type: "aws_verifiedpermissions_schema", change: { actions: ["update"] } };
      expect(changes.filter(({ type }) => type.includes("verifiedpermissions"))).toMatchObject(
        file === "658ba30.json" ? [respelled] : [],
      );
      const deleted = changes
        .filter(({ change }) => change.actions.includes("delete"))
        .map(({ type }) => type);
      expect(deleted.filter((type) => !/deployment|terraform_data/.test(type))).toEqual([]);
      await terraform.applyLastPlan();
      expect([[...store.policies.keys()], await terraform.plan()]).toEqual([ids, []]);
    });
  });
