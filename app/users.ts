import { CognitoUserGroup } from "@cdktf/provider-aws/lib/cognito-user-group";
import { CognitoUserPool } from "@cdktf/provider-aws/lib/cognito-user-pool";
import { CognitoUserPoolClient } from "@cdktf/provider-aws/lib/cognito-user-pool-client";
import { TerraformStack } from "cdktf";
import { Construct } from "constructs";
import type { Stage } from "./stages";

const GROUPS = ["Analyst", "Admin", "Auditor"];

/** FinancialApp's user pool. Only an administrator can make a user, or set what a policy reads of one. */
export class Users extends Construct {
  readonly pool: CognitoUserPool;
  readonly client: CognitoUserPoolClient;

  constructor(scope: Construct, id: string, { isProtected }: Stage) {
    super(scope, id);
    const name = TerraformStack.of(this).node.id;
    this.pool = new CognitoUserPool(this, "pool", {
      name,
      deletionProtection: isProtected ? "ACTIVE" : "INACTIVE",
      adminCreateUserConfig: { allowAdminCreateUserOnly: true },
      schema: [
        {
          name: "department",
          attributeDataType: "String",
          mutable: true,
          stringAttributeConstraints: { minLength: "1", maxLength: "64" },
        },
        {
          name: "clearance_level",
          attributeDataType: "Number",
          mutable: true,
          numberAttributeConstraints: { minValue: "0", maxValue: "10" },
        },
      ],
    });
    this.client = new CognitoUserPoolClient(this, "client", {
      name,
      userPoolId: this.pool.id,
      explicitAuthFlows: [
        "ALLOW_USER_SRP_AUTH",
        "ALLOW_ADMIN_USER_PASSWORD_AUTH",
        "ALLOW_REFRESH_TOKEN_AUTH",
      ],
      preventUserExistenceErrors: "ENABLED",
      readAttributes: ["name", "custom:department", "custom:clearance_level"],
      // If this list were missing or empty, users could write every attribute and raise their own clearance.
      writeAttributes: ["name"],
    });
    for (const group of GROUPS) new CognitoUserGroup(this, group, { name: group, userPoolId: this.pool.id });
  }
}
