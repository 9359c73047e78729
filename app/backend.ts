import { readFileSync } from "node:fs";
import { join } from "node:path";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { Construct } from "constructs";
import { transformSync } from "esbuild";
import { functionCode } from "../constructs/authorizer/function-code";

const SOURCE = join(__dirname, "backend-handler.ts");

/** The function behind the API. It calls nothing, so its role may do nothing. */
export class Backend extends Construct {
  readonly lambdaFunction: LambdaFunction;

  constructor(scope: Construct, id: string, functionName: string) {
    super(scope, id);
    const role = new IamRole(this, "role", {
      namePrefix: "financial-app-backend-",
      assumeRolePolicy: JSON.stringify({
        Version: "2012-10-17",
        Statement: [
          { Effect: "Allow", Action: "sts:AssumeRole", Principal: { Service: "lambda.amazonaws.com" } },
        ],
      }),
    });
    const { code } = transformSync(readFileSync(SOURCE), { loader: "ts" });
    this.lambdaFunction = new LambdaFunction(this, "function", {
      functionName,
      role: role.arn,
      runtime: "nodejs24.x",
      architectures: ["arm64"],
      handler: "index.handler",
      ...functionCode(this, () => ({ "index.mjs": code })),
    });
  }
}
