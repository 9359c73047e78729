/** The files and the stack that `avp init --openapi` makes of an API's outline. */

import { stringify } from "yaml";
import { PARAMETER } from "../../model/authorizer/route-keys";
import { distinct } from "../../model/collections";
import { printableJson } from "../../model/text";
import { cedarString, type EntityUid, formatUid } from "../../model/uid";
import type { OutlinedRoute } from "./api-outline";
import type { Starter } from "./starter";

const POLICY = `// Everyone else is denied. Add a file for each rule, and a case for it in the table.
permit (principal in App::Group::"admins", action, resource);
`;

const ENTITIES = `- uid: { type: App::Group, id: admins }
- uid: { type: App::User, id: alice }
  parents: [{ type: App::Group, id: admins }]
- uid: { type: App::User, id: bob }
`;

export function starterFor(routes: readonly OutlinedRoute[]): Starter {
  const sampleOf = ({ resource: { type, id } }: OutlinedRoute): EntityUid => ({
    type: `App::${type}`,
    id: id.replace(PARAMETER, "1"),
  });
  const resources = distinct(routes.map(sampleOf), formatUid).map(
    ({ type, id }) => `- uid: { type: ${type}, id: "${id}" }\n`,
  );
  const cases = routes.flatMap((route) => {
    const [action, resource] = [route.action, formatUid(sampleOf(route))];
    return [
      { principal: "alice", action, resource, expect: "ALLOW", by: "admins-do-anything" },
      { principal: "bob", action, resource, expect: "DENY" },
    ];
  });
  return {
    schema: schemaOf(routes),
    policies: { "admins-do-anything.cedar": POLICY },
    tables: { "entities.yaml": ENTITIES + resources.join(""), "api.yaml": stringify({ cases }) },
    routes: `# The question that each route asks the store.\n${stringify(
      Object.fromEntries(
        routes.map(({ key, action, resource }) => [key, { action, resource: { ...resource } }]),
      ),
    )}`,
  };
}

function schemaOf(routes: readonly OutlinedRoute[]): string {
  const types = new Set(
    routes.map(({ resource }) => resource.type).filter((type) => type !== "User" && type !== "Group"),
  );
  const lines = [
    "entity Group;",
    "entity User in [Group];",
    ...[...types].map((type) => `entity ${type};`),
    ...routes.flatMap(({ key, action, resource }) => [
      "",
      `// ${key}`,
      `action ${cedarString(action)} appliesTo { principal: User, resource: ${resource.type} };`,
    ]),
  ];
  return `namespace App {\n${lines.map((line) => line && `  ${line}`).join("\n")}\n}\n`;
}

export function stackFor(
  routes: readonly OutlinedRoute[],
  paths: { schema: string; policies: string; routes: string },
): string {
  return `import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Integration } from "@cdktf/provider-aws/lib/apigatewayv2-integration";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { Apigatewayv2Stage } from "@cdktf/provider-aws/lib/apigatewayv2-stage";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { LambdaPermission } from "@cdktf/provider-aws/lib/lambda-permission";
import { AwsProvider } from "@cdktf/provider-aws/lib/provider";
import { App, TerraformOutput, TerraformStack } from "cdktf";
import { Authorizer, PolicyStore } from "cdktf-verified-permissions";
import { zipSync } from "fflate";

const app = new App();
const stack = new TerraformStack(app, "api");
new AwsProvider(stack, "aws");

const store = new PolicyStore(stack, "authz", { schema: ${printableJson(paths.schema)}, policies: ${printableJson(paths.policies)} });
const authorizer = new Authorizer(stack, "authorizer", {
  store,
  // Put your identity provider here.
  tokens: { issuer: "https://login.example.com", audiences: ["api"] },
  principal: { type: "User", groups: { type: "Group" } },
  routes: ${printableJson(paths.routes)},
});

// Put your backend here. This one says what the authorizer allowed.
const code = "exports.handler = async (event) => ({ statusCode: 200, body: JSON.stringify(event.requestContext.authorizer.lambda) });";
const filename = resolve(app.outdir, "backend.zip");
writeFileSync(filename, zipSync({ "index.js": Buffer.from(code) }, { mtime: "2000-01-02", os: 3, attrs: 0o100644 * 2 ** 16 }));
const role = new IamRole(stack, "role", {
  assumeRolePolicy: JSON.stringify({
    Version: "2012-10-17",
    Statement: [{ Effect: "Allow", Action: "sts:AssumeRole", Principal: { Service: "lambda.amazonaws.com" } }],
  }),
});
const lambda = new LambdaFunction(stack, "function", {
  functionName: "api-backend",
  role: role.arn,
  runtime: "nodejs24.x",
  handler: "index.handler",
  filename,
});

const api = new Apigatewayv2Api(stack, "http", { name: "api", protocolType: "HTTP" });
new Apigatewayv2Stage(api, "stage", { apiId: api.id, name: "$default", autoDeploy: true });
new LambdaPermission(api, "permission", {
  functionName: lambda.functionName,
  action: "lambda:InvokeFunction",
  principal: "apigateway.amazonaws.com",
  sourceArn: \`\${api.executionArn}/*\`,
});
const integration = new Apigatewayv2Integration(api, "integration", {
  apiId: api.id,
  integrationType: "AWS_PROXY",
  integrationUri: lambda.invokeArn,
  payloadFormatVersion: "2.0",
});
const target = \`integrations/\${integration.id}\`;
const routes = [
${routes.map(({ key }) => `  ${printableJson(key)},`).join("\n")}
].map((routeKey) => new Apigatewayv2Route(api, encodeURIComponent(routeKey), { apiId: api.id, routeKey, target }));
authorizer.attachHttpApi(api).protect(...routes);

new TerraformOutput(stack, "api_url", { value: api.apiEndpoint });
app.synth();`;
}
