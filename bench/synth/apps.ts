/** One app for each library. Both read `schema.json` and `policies` from the folder that they run in. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { scratch } from "../measure";

const ROOT = join(__dirname, "../..");
const THEIR_PACKAGES = {
  "@cdklabs/cdk-verified-permissions": "0.3.3",
  "aws-cdk-lib": "2.278.0",
  constructs: "10.8.1",
};

/** Returns the path of its script, as `theirApp` does. */
export function ourApp(routes = 0): string {
  const app = `
    const need = require("node:module").createRequire(${JSON.stringify(join(ROOT, "package.json"))});
    const { App, TerraformStack } = need("cdktf");
    const { AwsProvider } = need("@cdktf/provider-aws/lib/provider");
    const { Authorizer, PolicyStore } = need("cdktf-verified-permissions");
    const app = new App({ outdir: "ours" });
    const stack = new TerraformStack(app, "bench");
    new AwsProvider(stack, "aws");
    const store = new PolicyStore(stack, "authz", { schema: "schema.json", policies: "policies" });
    ${routes > 0 ? protectedApi(routes) : ""}
    app.synth();`;
  return join(scratch({ "app.js": app }), "app.js");
}

function protectedApi(routes: number): string {
  return `
    const { Apigatewayv2Api } = need("@cdktf/provider-aws/lib/apigatewayv2-api");
    const { Apigatewayv2Route } = need("@cdktf/provider-aws/lib/apigatewayv2-route");
    const keys = Array.from({ length: ${routes} }, (_, n) => "GET /r" + n + "/{id}");
    const question = (n) => ({ action: ["Read", "Edit", "Delete"][n % 3], resource: { type: "Document", id: "{id}" } });
    const api = new Apigatewayv2Api(stack, "api", { name: "bench", protocolType: "HTTP" });
    new Authorizer(stack, "authorizer", {
      store,
      tokens: { issuer: "https://login.example.com", audiences: ["bench"] },
      principal: { type: "User", attributes: { department: "d", clearance_level: "c" }, groups: { type: "Role" } },
      routes: Object.fromEntries(keys.map((key, n) => [key, question(n)])),
      entityTable: { name: "entities", arn: "arn:aws:dynamodb:us-east-1:123456789012:table/entities" },
      strictEntities: true,
    })
      .attachHttpApi(api)
      .protect(...keys.map((routeKey, n) => new Apigatewayv2Route(stack, "r" + n, { apiId: api.id, routeKey })));`;
}

/** Installs AWS's library from the registry into a temporary folder. */
export function theirApp(): string {
  // CloudFormation's limit of 500 resources a stack has to be lifted for the larger model.
  const app = `
    const { App, Stack } = require("aws-cdk-lib");
    const { PolicyStore, ValidationSettingsMode } = require("@cdklabs/cdk-verified-permissions");
    const app = new App({ outdir: "theirs", context: { "@aws-cdk/core:stackResourceLimit": 0 } });
    new PolicyStore(new Stack(app, "bench"), "authz", {
      schema: { cedarJson: require("node:fs").readFileSync("schema.json", "utf8") },
      validationSettings: { mode: ValidationSettingsMode.STRICT },
    }).addPoliciesFromPath(require("node:path").resolve("policies"));
    app.synth();`;
  const folder = scratch({ "app.js": app, "package.json": JSON.stringify({ dependencies: THEIR_PACKAGES }) });
  execFileSync("npm", ["install", "--no-audit", "--no-fund", "--ignore-scripts"], { cwd: folder });
  return join(folder, "app.js");
}
