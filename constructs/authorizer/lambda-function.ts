import { CloudwatchLogGroup } from "@cdktf/provider-aws/lib/cloudwatch-log-group";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { IamRolePolicy } from "@cdktf/provider-aws/lib/iam-role-policy";
import { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { Lazy } from "cdktf";
import type { Construct } from "constructs";
import { wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { count } from "../../model/text";
import { policyOf, READ_POLICIES, storeStatements } from "../store/grants";
import { StoreContents } from "../store/store-contents";
import { isInModule } from "../terraform/module-stack";
import { formerLogicalId } from "../terraform/moves";
import { holdsValue } from "../terraform/terraform-text";
import type { AuthorizerProps } from "./authorizer-props";
import type { AuthorizerSetup } from "./authorizer-setup";
import { environmentBytes, functionCode, MOST_ENVIRONMENT_BYTES } from "./function-code";

const THROUGH_DYNAMODB = { StringLike: { "kms:ViaService": "dynamodb.*.amazonaws.com*" } };

/** Declares the function, its log group, and a role that allows only what the handler does. */
export function declareFunction(scope: Construct, setup: AuthorizerSetup, props: AuthorizerProps) {
  const { store, entityTable, provider } = props;
  const { functionName = Lazy.stringValue({ produce: () => defaultName(scope, role) }) } = props;
  if (!holdsValue(functionName) && !/^[\w-]{1,64}$/.test(functionName)) {
    setup.checks.about("functionName")([], "expected 1 to 64 letters, digits, hyphens and underscores");
  }
  const logGroup = new CloudwatchLogGroup(scope, "logs", {
    provider,
    // A log group outlives its authorizer, so each needs a unique name.
    namePrefix: `/aws/lambda/${functionName}-`,
    skipDestroy: true,
    lifecycle: { ignoreChanges: ["name_prefix"] },
    retentionInDays: setup.settings.logRetentionDays,
  });
  const role = new IamRole(scope, "role", {
    provider,
    namePrefix: "avp-authorizer-",
    assumeRolePolicy: policyOf({ Action: "sts:AssumeRole", Principal: { Service: "lambda.amazonaws.com" } }),
  });
  const [logs, tableArn] = [`${logGroup.arn}:*`, entityTable?.arn];
  const rolePolicy = new IamRolePolicy(scope, "role-policy", {
    provider,
    role: role.name,
    // The policy is made at synth, because the app may give the table its key after it makes the authorizer.
    policy: Lazy.stringValue({
      produce: () =>
        policyOf(
          ...storeStatements(
            ["IsAuthorized", ...(setup.settings.localDecisions ? READ_POLICIES : [])],
            store,
          ),
          { Action: ["logs:CreateLogStream", "logs:PutLogEvents"], Resource: logs },
          ...(tableArn ? [{ Action: "dynamodb:GetItem", Resource: tableArn }] : []),
          ...[keyOf(entityTable) ?? []]
            .flat()
            .map((key) => ({ Action: "kms:Decrypt", Resource: key, Condition: THROUGH_DYNAMODB })),
        ),
    }),
  });

  const lambdaFunction = new LambdaFunction(scope, "function", {
    provider,
    functionName,
    role: role.arn,
    runtime: "nodejs24.x",
    architectures: ["arm64"],
    handler: "index.handler",
    ...functionCode(scope, () => setup.files()),
    memorySize: setup.settings.memorySize,
    timeout: setup.settings.timeoutSeconds,
    environment: { variables: setup.environment as Record<string, string> },
    loggingConfig: { logFormat: "Text", logGroup: logGroup.name },
    dependsOn: [rolePolicy],
  });
  // The default name follows the construct's path, but a function must keep its name when the construct moves.
  if (props.functionName === undefined)
    lambdaFunction.addOverride("lifecycle.ignore_changes", ["function_name"]);
  setup.checks.atSynth((findings) => checkEnvironment(lambdaFunction, findings));
  const { rollout } = StoreContents.of(store);
  rollout.addFunction(lambdaFunction, props.functionName);
  setup.place = (values) => ({
    turn: rollout.updatePhaseOf(lambdaFunction),
    functions: [lambdaFunction.friendlyUniqueId, formerLogicalId(lambdaFunction) ?? []]
      .flat()
      .map((id) => `${id} ${values.data(props.functionName ?? "")}`),
  });
  return { lambdaFunction, role, rolePolicy, logGroup };
}

function keyOf(table: AuthorizerProps["entityTable"]): string | undefined {
  const declared = table as { serverSideEncryptionInput?: { kmsKeyArn?: string } } | undefined;
  return table?.kmsKeyArn ?? declared?.serverSideEncryptionInput?.kmsKeyArn;
}

function checkEnvironment({ environmentInput, node }: LambdaFunction, findings: Findings): void {
  const bytes = environmentBytes(environmentInput?.variables ?? {});
  if (bytes <= MOST_ENVIRONMENT_BYTES) return;
  const message = `the function's environment would be about ${count(bytes, "byte")}, and Lambda takes ${MOST_ENVIRONMENT_BYTES}`;
  findings.error(
    wholeFile(node.path),
    message,
    "give audiences as fixed text, which can go into the zip, or split the sources between authorizers",
  );
}

/** The name ends in a hash, which keeps apart the paths that read alike once they are cut and cleaned. */
function defaultName(scope: Construct, role: IamRole): string {
  const { path, addr } = scope.node;
  // Every call of a module has the same paths, but each gets a role with a name of its own.
  const hash = isInModule(scope)
    ? `\${substr(sha1(aws_iam_role.${role.friendlyUniqueId}.name), 0, 8)}`
    : addr.slice(-8);
  return `${path.replace(/[^\w-]+/g, "-").slice(0, 55)}-${hash}`;
}
