// Every type that the stand-in provider knows. To add one, write its file and list it here.
import type { DataSource, Resource } from "../resource";
import * as iam from "./iam";
import { policy } from "./policy";
import { policyStore, policyStoreData } from "./policy-store";
import { policyTemplate } from "./policy-template";
import { schema } from "./schema";

const recorded = [iam.role, iam.rolePolicy, iam.managedPolicy, iam.rolePolicyAttachment];

export const resources: Readonly<Record<string, Resource>> = {
  ...Object.fromEntries(recorded.map((resource) => [resource.type, resource])),
  aws_verifiedpermissions_policy: policy,
  aws_verifiedpermissions_policy_store: policyStore,
  aws_verifiedpermissions_policy_template: policyTemplate,
  aws_verifiedpermissions_schema: schema,
};

export const dataSources: Readonly<Record<string, DataSource>> = {
  aws_iam_role: iam.roleData,
  aws_verifiedpermissions_policy_store: policyStoreData,
};
