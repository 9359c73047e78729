import type { CloudwatchLogGroup } from "@cdktf/provider-aws/lib/cloudwatch-log-group";
import type { IamRole } from "@cdktf/provider-aws/lib/iam-role";
import type { IamRolePolicy } from "@cdktf/provider-aws/lib/iam-role-policy";
import type { LambdaFunction } from "@cdktf/provider-aws/lib/lambda-function";
import { Aspects } from "cdktf";
import { Construct } from "constructs";
import type { Api, Attaching, HttpApiAttachment, RestApiAttachment } from "./authorizer/attachment";
import type { AuthorizerProps } from "./authorizer/authorizer-props";
import type { RestApiOptions } from "./authorizer/cors";

/** The bindings are loaded on first use, so that an app with only a store does not pay for them. */
const internals = (): typeof import("./authorizer/internals") => require("./authorizer/internals");

/** A Lambda authorizer that asks a store about each request. Routes that do not fit the schema fail at synth. */
export class Authorizer extends Construct {
  /** The function, for settings that have no prop here. */
  readonly lambdaFunction: LambdaFunction;
  /** The function's role. Give it whatever a handler of your own needs. */
  readonly role: IamRole;
  /** Lets the role ask this store, read the entity table and write its log. */
  readonly rolePolicy: IamRolePolicy;
  /** Holds the audit log: one line of JSON for each request. */
  readonly logGroup: CloudwatchLogGroup;
  private readonly attaching: Attaching;
  private isAttached = false;

  constructor(scope: Construct, id: string, props: AuthorizerProps) {
    super(scope, id);
    const { AuthorizerSetup, declareFunction, allowLastRedeploy } = internals();
    const setup = new AuthorizerSetup(this, props);
    const { lambdaFunction, role, rolePolicy, logGroup } = declareFunction(this, setup, props);
    this.lambdaFunction = lambdaFunction;
    this.role = role;
    this.rolePolicy = rolePolicy;
    this.logGroup = logGroup;
    this.attaching = { authorizer: this, lambdaFunction, setup };
    Aspects.of(this).add({ visit: (each) => each === this && !this.isAttached && allowLastRedeploy(this) });
  }

  /** Attaches to an `Apigatewayv2Api`. A route of it that is neither protected nor declared public then fails synth. */
  attachHttpApi(api: Api): HttpApiAttachment {
    this.isAttached = true;
    return internals().attachHttpApi(api, this.attaching);
  }

  /** As `attachHttpApi`, for an `ApiGatewayRestApi`. Its deployments are made anew whenever its protection changes. */
  attachRestApi(api: Api, options: RestApiOptions = {}): RestApiAttachment {
    this.isAttached = true;
    return internals().attachRestApi(api, this.attaching, options);
  }
}
