import { ApiGatewayRestApi } from "@cdktf/provider-aws/lib/api-gateway-rest-api";
import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Fn } from "cdktf";
import { stringify } from "yaml";
import { synth } from "../../support/stack";
import { authorizerIn } from "./fixtures";

const by = (name) => ({ security: [{ [name]: [] }] });
const documentFor = (authorizerUri) => ({
  openapi: "3.0.1",
  ...by("ours"),
  paths: {
    "/docs/{id}": { get: by("ours"), put: by("ours"), delete: {} },
    "/health": { get: { security: [] } },
    "/keys": { $ref: "#/x-items/keys" },
    "/signed": { get: by("iam"), post: { "x-amazon-apigateway-auth": { type: "AWS_IAM" } } },
  },
  "x-items": { keys: { get: by("bearer") } },
  components: {
    securitySchemes: {
      ours: { "x-amazon-apigateway-authorizer": { type: "request", authorizerUri } },
      iam: { "x-amazon-apigateway-authtype": "awsSigv4" },
      bearer: { type: "http", scheme: "bearer" },
    },
  },
});

function warningsFor(kind, write) {
  const { warnings } = synth((stack) => {
    const authorizer = authorizerIn(stack);
    const body = write(documentFor(authorizer.lambdaFunction.invokeArn));
    if (kind === "rest") authorizer.attachRestApi(new ApiGatewayRestApi(stack, "api", { name: "a", body }));
    else
      authorizer.attachHttpApi(new Apigatewayv2Api(stack, "api", { name: "a", protocolType: "HTTP", body }));
  });
  return warnings.join("\n").match(/(?<=test\/api:1:1: warning: ).*/g);
}

test.each([
  ["rest", JSON.stringify],
  ["http", stringify],
])("synth names the open and the unmapped routes in the OpenAPI body of a %s API", (kind, write) => {
  expect(warningsFor(kind, write)).toEqual([
    "DELETE /docs/{id} in the OpenAPI body is open to anyone",
    "GET /keys in the OpenAPI body is open to anyone",
    "PUT /docs/{id} is not in the authorizer's routes, so every request gets 403",
  ]);
});

test("synth warns of an OpenAPI body that only Terraform can read", () => {
  expect(warningsFor("rest", () => Fn.file("api.yaml"))).toEqual([
    expect.stringContaining("cannot read this OpenAPI body"),
  ]);
});
