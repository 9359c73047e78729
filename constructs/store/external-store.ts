import { DataAwsVerifiedpermissionsPolicyStore } from "@cdktf/provider-aws/lib/data-aws-verifiedpermissions-policy-store";
import type { Construct } from "constructs";
import { PolicyStoreBase, type StoreOptions } from "./store-base";
import { Contents } from "./store-contents";
import { readStoreModel } from "./store-props";

export interface ExternalStoreOptions extends StoreOptions {
  /** @default - policies get only the checks that need no schema. It is read, and never deployed */
  readonly schema?: string;
}

/** A store that something else owns. This stack manages only the policies that it adds. */
export class ExternalStore extends PolicyStoreBase {
  readonly policyStoreId: string;
  readonly policyStoreArn: string;

  constructor(scope: Construct, id: string, policyStoreId: string, options: ExternalStoreOptions) {
    super(scope, id);
    const { provider } = options;
    // The lookup stops a plan for a store that is not there.
    const element = new DataAwsVerifiedpermissionsPolicyStore(this, "store", {
      id: policyStoreId,
      provider,
    });
    this.policyStoreArn = element.arn;
    this.policyStoreId = policyStoreId;
    new Contents(this, { policyStoreId, provider, element, model: readStoreModel(options, this.node.path) });
  }
}
