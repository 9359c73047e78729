import type { ApiGatewayAuthorizer } from "@cdktf/provider-aws/lib/api-gateway-authorizer";
import type { ApiGatewayMethod } from "@cdktf/provider-aws/lib/api-gateway-method";
import type { Apigatewayv2Authorizer } from "@cdktf/provider-aws/lib/apigatewayv2-authorizer";
import type { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import type { CloudwatchLogGroup } from "@cdktf/provider-aws/lib/cloudwatch-log-group";
import type { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import type { IamRolePolicy } from "@cdktf/provider-aws/lib/iam-role-policy";
import type { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { Construct } from "constructs";
import type { Api, ApiAttachment, Attaching } from "./authorizer/attachment";
import type { AuthorizerProps } from "./authorizer/authorizer-props";

export type HttpApiAttachment = ApiAttachment<Apigatewayv2Authorizer, Apigatewayv2Route>;
export type RestApiAttachment = ApiAttachment<ApiGatewayAuthorizer, ApiGatewayMethod>;

/** Loaded on first use, so that an app with only a store does not pay for the bindings. */
const internals = (): typeof import("./authorizer/internals") => require("./authorizer/internals");

/** A Lambda authorizer that asks a store about each request. Routes that do not fit the schema fail at synth. */
export class Authorizer extends Construct {
  readonly lambdaFunction: LambdaFunction;
  readonly role: IamRole;
  readonly rolePolicy: IamRolePolicy;
  readonly logGroup: CloudwatchLogGroup;
  private readonly attaching: Attaching;

  constructor(scope: Construct, id: string, props: AuthorizerProps) {
    super(scope, id);
    const { Plan, declareFunction } = internals();
    const plan = new Plan(this, props);
    const { lambdaFunction, role, rolePolicy, logGroup } = declareFunction(this, plan, props);
    this.lambdaFunction = lambdaFunction;
    this.role = role;
    this.rolePolicy = rolePolicy;
    this.logGroup = logGroup;
    this.attaching = { authorizer: this, lambdaFunction, plan };
  }

  /** From here on, a route of this API that is neither protected nor declared public fails synth. */
  attachHttpApi(api: Api): HttpApiAttachment {
    return internals().attachHttpApi(api, this.attaching);
  }

  /** As `attachHttpApi`. The API's deployments are also made anew whenever its protection changes. */
  attachRestApi(api: Api): RestApiAttachment {
    return internals().attachRestApi(api, this.attaching);
  }
}
