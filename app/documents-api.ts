import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Integration } from "@cdktf/provider-aws/lib/apigatewayv2-integration";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { Apigatewayv2Stage } from "@cdktf/provider-aws/lib/apigatewayv2-stage";
import { LambdaPermission } from "@cdktf/provider-aws/lib/lambda-permission";
import { TerraformStack } from "cdktf";
import { Construct } from "constructs";
import { Backend, type BackendProps } from "./backend";

const ROUTES = {
  list: "GET /documents",
  GET: "GET /documents/{id}",
  PUT: "PUT /documents/{id}",
  DELETE: "DELETE /documents/{id}",
  POST: "POST /documents/{id}",
  share: "PUT /documents/{id}/readers/{user}",
};

/** FinancialApp's HTTP API. main.ts protects its routes. */
export class DocumentsApi extends Construct {
  readonly api: Apigatewayv2Api;
  readonly routes: Apigatewayv2Route[];

  constructor(scope: Construct, id: string, props: BackendProps) {
    super(scope, id);
    const name = TerraformStack.of(this).node.id;
    this.api = new Apigatewayv2Api(this, "http", { name, protocolType: "HTTP" });
    const apiId = this.api.id;
    new Apigatewayv2Stage(this, "stage", { apiId, name: "$default", autoDeploy: true });

    const { lambdaFunction } = new Backend(this, "backend", `${name}-backend`, props);
    new LambdaPermission(this, "permission", {
      functionName: lambdaFunction.functionName,
      action: "lambda:InvokeFunction",
      principal: "apigateway.amazonaws.com",
      sourceArn: `${this.api.executionArn}/*/*/documents*`,
    });
    const integration = new Apigatewayv2Integration(this, "integration", {
      apiId,
      integrationType: "AWS_PROXY",
      integrationUri: lambdaFunction.invokeArn,
      payloadFormatVersion: "2.0",
    });

    const target = `integrations/${integration.id}`;
    this.routes = Object.entries(ROUTES).map(
      ([name, routeKey]) => new Apigatewayv2Route(this, name, { apiId, routeKey, target }),
    );
  }
}
