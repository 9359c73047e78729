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

/** Returns the path of a CDKTF app that runs `body` on a stack with only a provider. */
export function cdktfApp(body = ""): string {
  const app = `
    const need = require("node:module").createRequire(${JSON.stringify(join(ROOT, "package.json"))});
    const { App, TerraformStack } = need("cdktf");
    const { AwsProvider } = need("@cdktf/provider-aws/lib/provider");
    const app = new App({ outdir: "${body.includes("PolicyStore") ? "ours" : "empty"}" });
    const stack = new TerraformStack(app, "bench");
    new AwsProvider(stack, "aws");
    ${body}
    app.synth();`;
  return join(scratch({ "app.js": app }), "app.js");
}

export const ourApp = (routes = 0): string =>
  cdktfApp(`
    const { Authorizer, PolicyStore } = need("cdktf-verified-permissions");
    const store = new PolicyStore(stack, "authz", { schema: "schema.json", policies: "policies" });
    ${routes > 0 ? protectedApi(routes) : ""}`);

/** The least that any library must do to validate the policies: load Cedar with our V8 flags, and call it once. */
export const bareCedarApp = (): string =>
  cdktfApp(`
    const fs = require("node:fs");
    for (const flag of ["--no-wasm-dynamic-tiering", "--no-wasm-tier-up"]) require("node:v8").setFlagsFromString(flag);
    const staticPolicies = fs.readdirSync("policies").map((name) => fs.readFileSync("policies/" + name, "utf8")).join("");
    const schema = JSON.parse(fs.readFileSync("schema.json", "utf8"));
    const answer = need("@cedar-policy/cedar-wasm/nodejs").validate({ schema, policies: { staticPolicies } });
    if (answer.validationErrors.length > 0) process.exit(1);`);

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
