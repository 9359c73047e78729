// Every type that the stand-in provider knows. To add one, write its file and list it here.
import type { DataSource, Resource } from "../resource";
import { policy } from "./policy";
import { policyStore, policyStoreData } from "./policy-store";
import { policyTemplate } from "./policy-template";
import { schema } from "./schema";

export const resources: Readonly<Record<string, Resource>> = {
  aws_verifiedpermissions_policy: policy,
  aws_verifiedpermissions_policy_store: policyStore,
  aws_verifiedpermissions_policy_template: policyTemplate,
  aws_verifiedpermissions_schema: schema,
};

export const dataSources: Readonly<Record<string, DataSource>> = {
  aws_verifiedpermissions_policy_store: policyStoreData,
};
