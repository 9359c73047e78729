/** Lists every type that the stand-in provider knows. A stack with any other type needs the real provider. */
import type { DataSource, Resource } from "../resource";
import * as cognito from "./cognito-resources";
import * as dynamodb from "./dynamodb-resources";
import * as httpApi from "./http-api-resources";
import * as iam from "./iam-resources";
import * as functions from "./lambda-resources";
import { policy, policyTemplate } from "./policy-resources";
import * as restApi from "./rest-api-resources";
import { identitySource, policyStore, policyStoreData, schema } from "./store-resources";

const recorded = [
  iam.role,
  iam.rolePolicy,
  iam.managedPolicy,
  iam.rolePolicyAttachment,
  ...Object.values({ ...cognito, ...dynamodb, ...functions, ...httpApi, ...restApi }),
];

export const resources: Readonly<Record<string, Resource>> = {
  ...Object.fromEntries(recorded.map((resource) => [resource.type, resource])),
  aws_verifiedpermissions_identity_source: identitySource,
  aws_verifiedpermissions_policy: policy,
  aws_verifiedpermissions_policy_store: policyStore,
  aws_verifiedpermissions_policy_template: policyTemplate,
  aws_verifiedpermissions_schema: schema,
};

export const dataSources: Readonly<Record<string, DataSource>> = {
  aws_iam_role: iam.roleData,
  aws_verifiedpermissions_policy_store: policyStoreData,
};
