import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { S3Backend, TerraformStack } from "cdktf";
import type { Construct } from "constructs";
import type { Stage } from "./stages";

/** A stack with the provider and the state backend of a stage. */
export class StageStack extends TerraformStack {
  constructor(scope: Construct, appName: string, stage: Stage) {
    super(scope, `${appName}-${stage.name}`);
    const { account, region, role, tags, state } = stage;

    new AwsProvider(this, "aws", {
      region,
      allowedAccountIds: account ? [account] : undefined,
      assumeRole: role ? [{ roleArn: role }] : undefined,
      defaultTags: [{ tags: { Application: appName, Stage: stage.name, ...tags } }],
    });

    if (!state) return;
    const backend = new S3Backend(this, {
      bucket: state.bucket,
      key: state.key ?? `${appName}/${stage.name}.tfstate`,
      region: state.region ?? region,
      assumeRole: state.role ? { roleArn: state.role } : undefined,
      dynamodbTable: state.lockTable,
      encrypt: true,
    });
    // S3's own locking came with Terraform 1.10, after CDKTF's bindings.
    if (!state.lockTable) backend.addOverride("use_lockfile", true);
  }
}
