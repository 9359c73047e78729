import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { IamRolePolicy } from "@cdktf/provider-aws/lib/iam-role-policy";
import { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { App, AssetType, TerraformAsset } from "cdktf";
import type { IPolicyStore } from "cdktf-verified-permissions";
import { Construct } from "constructs";
import { buildSync } from "esbuild";
import { zipSync } from "fflate";
import { DOCUMENTS } from "./documents";

const SOURCE = join(__dirname, "backend-handler.ts");
/** `filter` needs this module, which finds its wasm beside itself and so cannot be bundled. */
const CEDAR = "@cedar-policy/cedar-wasm/nodejs";

export interface BackendProps {
  readonly store: IPolicyStore;
  readonly table: DynamodbTable;
}

/** The function behind the API. It lists and writes the entity table, and links the store's sharing template. */
export class Backend extends Construct {
  readonly lambdaFunction: LambdaFunction;

  constructor(scope: Construct, id: string, functionName: string, { store, table }: BackendProps) {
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
    const Action = ["dynamodb:GetItem", "dynamodb:UpdateItem", "dynamodb:DeleteItem", "dynamodb:Scan"];
    const tableAccess = new IamRolePolicy(role, "table", {
      role: role.name,
      policy: JSON.stringify({
        Version: "2012-10-17",
        Statement: [{ Effect: "Allow", Action, Resource: table.arn }],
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
      memorySize: 512,
      timeout: 29,
      environment: {
        variables: {
          POLICY_STORE_ID: store.policyStoreId,
          SHARE_TEMPLATE_ID: store.template("share-document").policyTemplateId,
          ENTITY_TABLE: table.name,
          SAMPLE_DOCUMENTS: DOCUMENTS.map(({ id }) => id).join(),
        },
      },
      dependsOn: [tableAccess, store.grantManageLinks(role), store.grantRead(role)],
    });
  }
}

/**
 * Zips the backend's code. CDKTF's own archives change with file times, and break in a folder with a space in its
 * name.
 */
function writeZip(folder: string): string {
  const { outputFiles } = buildSync({
    entryPoints: [SOURCE],
    bundle: true,
    minify: true,
    platform: "node",
    mainFields: ["module", "main"],
    external: [CEDAR],
    write: false,
  });
  const readable = { mtime: new Date(2000, 0, 1, 12), os: 3, attrs: 0o100644 * 2 ** 16 };
  const path = resolve(folder, "backend.zip");
  mkdirSync(folder, { recursive: true });
  const cedar = ["package.json", "cedar_wasm.js", "cedar_wasm_bg.wasm"].map((name) => [
    `node_modules/${CEDAR}/${name}`,
    readFileSync(join(dirname(require.resolve(CEDAR)), name)),
  ]);
  writeFileSync(
    path,
    zipSync(
      { "index.js": outputFiles[0]?.contents, ...Object.fromEntries(cedar) },
      { ...readable, level: 1 },
    ),
  );
  return path;
}
