// Every type that the stand-in provider knows. To add one, write its file and list it here.
import type { DataSource, Resource } from "../resource";
import * as cognito from "./cognito";
import * as dynamodb from "./dynamodb";
import * as functions from "./functions";
import * as httpApi from "./http-api";
import * as iam from "./iam";
import { identitySource } from "./identity-source";
import { policy } from "./policy";
import { policyStore, policyStoreData } from "./policy-store";
import { policyTemplate } from "./policy-template";
import * as restApi from "./rest-api";
import { schema } from "./schema";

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
