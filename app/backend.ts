import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { App, AssetType, TerraformAsset } from "cdktf";
import { Construct } from "constructs";
import { transformSync } from "esbuild";
import { zipSync } from "fflate";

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
    const code = new TerraformAsset(this, "code", {
      path: writeZip(App.of(this).outdir),
      type: AssetType.FILE,
    });
    this.lambdaFunction = new LambdaFunction(this, "function", {
      functionName,
      role: role.arn,
      runtime: "nodejs24.x",
      architectures: ["arm64"],
      handler: "index.handler",
      filename: code.path,
    });
  }
}

/** CDKTF's own archives differ with file times, and break in a folder with a space in its name. */
function writeZip(folder: string): string {
  const { code } = transformSync(readFileSync(SOURCE), { loader: "ts" });
  const readable = { mtime: new Date(2000, 0, 1, 12), os: 3, attrs: 0o100644 * 2 ** 16 };
  const path = resolve(folder, "backend.zip");
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, zipSync({ "index.mjs": Buffer.from(code) }, readable));
  return path;
}
