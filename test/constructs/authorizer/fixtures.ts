import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ApiGatewayDeployment } from "@cdktf/provider-aws/lib/api-gateway-deployment";
import { ApiGatewayIntegration } from "@cdktf/provider-aws/lib/api-gateway-integration";
import { ApiGatewayMethod } from "@cdktf/provider-aws/lib/api-gateway-method";
import { ApiGatewayResource } from "@cdktf/provider-aws/lib/api-gateway-resource";
import { ApiGatewayRestApi } from "@cdktf/provider-aws/lib/api-gateway-rest-api";
import { ApiGatewayStage } from "@cdktf/provider-aws/lib/api-gateway-stage";
import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Integration } from "@cdktf/provider-aws/lib/apigatewayv2-integration";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { Apigatewayv2Stage } from "@cdktf/provider-aws/lib/apigatewayv2-stage";
import { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { LambdaPermission } from "@cdktf/provider-aws/lib/lambda-permission";
import { TerraformOutput } from "cdktf";
import { Construct } from "constructs";
import { strFromU8, unzipSync } from "fflate";
import { Authorizer } from "../../../constructs";
import { functionCode } from "../../../constructs/authorizer/function-code";
import { OIDC } from "../../harness/local-authorizer";
import { project } from "../../support/files";
import { storeIn } from "../../support/stack";

export const MODEL = project({
  "schema/app.cedarschema": `namespace App {
    entity Team in [Team];
    entity User in [Team] { level: Long, staff?: Bool, scopes?: Set<String>, since?: datetime };
    entity Folder in [Folder];
    entity Doc in [Folder] { rank: Long, owner?: User, price?: decimal, due?: datetime, labels?: Set<String> };
    entity Site;
    entity Switch { locked: Bool };
    action Read, Delete appliesTo { principal: User, resource: Doc };
    action View appliesTo { principal: User, resource: User };
    action Search appliesTo {
      principal: User, resource: Site, context: { limit: Long, from?: ipaddr, tenant?: String }
    };
  }`,
  "policies/app.cedar": `
    @id("read") permit (principal, action == App::Action::"Read", resource) when { principal.level >= resource.rank };
    @id("admins") permit (principal in App::Team::"admins", action, resource);
    @id("search") permit (principal, action == App::Action::"Search", resource) when { context.limit <= 10 };
    @id("vault") forbid (principal, action, resource in App::Folder::"vault");
    @id("owner") forbid (principal, action, resource is App::Doc) when { resource has owner && resource.owner.level > 5 };`,
  // Stands in for a bundle where a test never runs the function.
  "handler.js": "",
});

const DOC = { type: "Doc", id: "{id}" };
export const DOC_ROUTES = {
  "GET /docs/{id}": { action: "Read", resource: DOC },
  "DELETE /docs/{id}": { action: "Delete", resource: DOC },
};
export const SEARCH = {
  action: "Search",
  resource: { type: "Site", id: "main", lookup: false },
  context: { limit: { query: "limit" }, from: { request: "sourceIp" }, tenant: { header: "X-Tenant" } },
};
export { OIDC };
export const PRINCIPAL = { type: "User", attributes: { level: "level" }, groups: { type: "Team" } };

export const LAMBDA_TRUST = JSON.stringify({
  Version: "2012-10-17",
  Statement: [{ Effect: "Allow", Action: "sts:AssumeRole", Principal: { Service: "lambda.amazonaws.com" } }],
});

export const TABLE = { name: "entities", arn: "arn:aws:dynamodb:us-east-1:123456789012:table/entities" };

/** Declares an authorizer of MODEL's documents. Its handler is empty unless `handlerFile` is set, if only to undefined. */
export const authorizerIn = (stack, props = {}) =>
  new Authorizer(stack, "authorizer", {
    store: props.store ?? storeIn(stack, MODEL),
    tokens: OIDC,
    principal: PRINCIPAL,
    routes: DOC_ROUTES,
    handlerFile: join(MODEL, "handler.js"),
    ...props,
  });

/** Declares a function that any API may call, and returns its URI. */
export function backendIn(stack, code) {
  const { invokeArn, functionName } = new LambdaFunction(stack, "service", {
    functionName: "backend",
    role: new IamRole(stack, "role", { assumeRolePolicy: LAMBDA_TRUST }).arn,
    runtime: "nodejs24.x",
    handler: "index.handler",
    ...functionCode(stack, () => ({ "index.js": code })),
  });
  const principal = "apigateway.amazonaws.com";
  new LambdaPermission(stack, "permission", { functionName, principal, action: "lambda:InvokeFunction" });
  return invokeArn;
}

const UNUSED =
  "arn:aws:apigateway:us-east-1:lambda:path/2015-03-31/functions/arn:aws:lambda:us-east-1:123456789012:function:unused/invocations";

export function httpApi(scope, name, keys, uri = UNUSED) {
  const within = new Construct(scope, name);
  const api = new Apigatewayv2Api(within, "api", { name, protocolType: "HTTP" });
  const apiId = api.id;
  const stage = new Apigatewayv2Stage(within, "stage", { apiId, name: "v1", autoDeploy: true });
  const { id } = new Apigatewayv2Integration(within, "integration", {
    apiId,
    integrationType: "AWS_PROXY",
    integrationUri: uri,
    payloadFormatVersion: "2.0",
  });
  const routes = keys.map(
    (routeKey, n) =>
      new Apigatewayv2Route(within, `r${n}`, { apiId, routeKey, target: `integrations/${id}` }),
  );
  new TerraformOutput(scope, `${name}_url`, { value: stage.invokeUrl });
  return { api, routes };
}

export function restApi(scope, name, keys, uri = UNUSED) {
  const within = new Construct(scope, name);
  const api = new ApiGatewayRestApi(within, "api", { name });
  const restApiId = api.id;
  const ids = new Map([["", api.rootResourceId]]);
  const idOf = (path) => {
    if (ids.has(path)) return ids.get(path);
    const [, parent, pathPart] = /^(.*)\/(.*)$/.exec(path);
    const config = { restApiId, parentId: idOf(parent), pathPart };
    return ids.set(path, new ApiGatewayResource(within, `p${ids.size}`, config).id).get(path);
  };
  const routes = keys.map((key, n) => {
    const [httpMethod, path] = key.split(" ");
    const config = { restApiId, resourceId: idOf(path), httpMethod, authorization: "NONE" };
    return new ApiGatewayMethod(within, `r${n}`, config);
  });
  const dependsOn = routes.map(
    ({ resourceId, httpMethod }, n) =>
      new ApiGatewayIntegration(within, `i${n}`, {
        restApiId,
        resourceId,
        httpMethod,
        type: "AWS_PROXY",
        integrationHttpMethod: "POST",
        uri,
      }),
  );
  const { id: deploymentId } = new ApiGatewayDeployment(within, "deployment", { restApiId, dependsOn });
  const stage = new ApiGatewayStage(within, "stage", { restApiId, deploymentId, stageName: "v1" });
  new TerraformOutput(scope, `${name}_url`, { value: stage.invokeUrl });
  return { api, routes };
}

export const only = (config, type) => {
  expect(Object.keys(config.resource[type])).toHaveLength(1);
  return Object.values(config.resource[type])[0];
};

/** The zip of a synthesized stack's only function. */
export function zipOf({ folder, config }) {
  const bytes = readFileSync(join(folder, only(config, "aws_lambda_function").filename));
  const files = Object.entries(unzipSync(bytes)).map(([name, content]) => [name, strFromU8(content)]);
  return { bytes, files: Object.fromEntries(files) };
}

export const handlerConfigOf = (synthesized) => JSON.parse(zipOf(synthesized).files["authorizer.json"]);

const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");

/** A token with some of its header or claims changed after it was signed. */
export function altered(token, { header = {}, claims = {}, signature = token.split(".")[2] }) {
  const [first, second] = token
    .split(".", 2)
    .map((part) => JSON.parse(Buffer.from(part, "base64url").toString()));
  return [encode({ ...first, ...header }), encode({ ...second, ...claims }), signature].join(".");
}
