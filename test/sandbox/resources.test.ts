import { project } from "../support/files";
import { useSandbox } from "../support/live";
import { describeWithTerraform, Terraform } from "../support/terraform";

const document = (Action) =>
  JSON.stringify({ Version: "2012-10-17", Statement: [{ Effect: "Allow", Action }] });

describeWithTerraform("the resources around a store", () => {
  const sandbox = useSandbox();
  const configuration = (resource, rest = {}) => ({ provider: { aws: [{}] }, resource, ...rest });

  test("a role and its policy are applied, changed in place and destroyed", async () => {
    const withAction = (action) =>
      configuration({
        aws_iam_role: { app: { name: "app", assume_role_policy: document("sts:AssumeRole") } },
        aws_iam_role_policy: { app: { role: "${aws_iam_role.app.name}", policy: document(action) } },
      });
    const terraform = new Terraform(sandbox(), project()).write(withAction("s3:GetObject"));
    await terraform.apply();
    expect(sandbox().applied("aws_iam_role")).toMatchObject([{ arn: "arn:aws:iam::123456789012:role/app" }]);
    const [{ id }] = sandbox().applied("aws_iam_role_policy");

    await terraform.write(withAction("s3:PutObject")).apply();
    expect(sandbox().applied("aws_iam_role_policy")).toMatchObject([
      { id, role: "app", policy: document("s3:PutObject") },
    ]);
    await terraform.destroy();
    expect(sandbox().applied("aws_iam_role_policy")).toEqual([]);
  });
});
