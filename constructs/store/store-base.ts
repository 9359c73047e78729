/** Implements the methods that an owned store and an external store share. */

import { DataAwsVerifiedpermissionsPolicyStore } from "@cdktf/provider-aws/lib/data-aws-verifiedpermissions-policy-store";
import type { ITerraformDependable } from "cdktf";
import { Construct } from "constructs";
import type { IPolicy, IPolicyStore, IPolicyTemplate, Role, StatementOptions } from "../interfaces";
import { Policy, PolicyTemplate, TemplateLink } from "../policies";
import { childId } from "../terraform/synth-checks";
import type { Kind } from "./declarations";
import { grant } from "./grants";
import { StoreContents } from "./store-contents";
import { type ExternalStoreOptions, readStoreModel } from "./store-props";

export abstract class PolicyStoreBase extends Construct implements IPolicyStore {
  abstract readonly policyStoreId: string;
  abstract readonly policyStoreArn: string;

  get ready(): ITerraformDependable {
    return StoreContents.of(this).rollout.ready;
  }

  addPolicy(name: string, options: StatementOptions): Policy {
    return new Policy(this, childId(this, name), { ...options, store: this, name });
  }

  addTemplate(name: string, options: StatementOptions): PolicyTemplate {
    return new PolicyTemplate(this, childId(this, name), { ...options, store: this, name });
  }

  policy(name: string): IPolicy {
    return { name, policyId: this.idOf("policies", name, "policy") };
  }

  template(name: string): IPolicyTemplate {
    const template: IPolicyTemplate = {
      store: this,
      name: name.normalize(),
      policyTemplateId: this.idOf("templates", name, "template"),
      link: (link, options) =>
        new TemplateLink(this, childId(this, link), { ...options, template, name: link }),
    };
    return template;
  }

  link(name: string): IPolicy {
    return { name, policyId: this.idOf("links", name, "link") };
  }

  grantAuthorize(role: Role): ITerraformDependable {
    return grant("authorize", role, this);
  }

  grantRead(role: Role): ITerraformDependable {
    return grant("read", role, this);
  }

  grantManageLinks(role: Role): ITerraformDependable {
    return grant("manage-links", role, this);
  }

  private idOf(kind: Kind, name: string, what: string): string {
    const { declarations, rollout } = StoreContents.of(this);
    declarations.expect(kind, name.normalize(), what);
    return rollout.idOf(name.normalize());
  }
}

/** A store that something else owns. This stack manages only the policies that it adds. */
export class ExternalStore extends PolicyStoreBase {
  readonly policyStoreId: string;
  readonly policyStoreArn: string;

  constructor(scope: Construct, id: string, policyStoreId: string, options: ExternalStoreOptions) {
    super(scope, id);
    const model = readStoreModel(options, this);
    const { provider } = options;
    // This data source makes a plan fail if the store does not exist.
    const element = new DataAwsVerifiedpermissionsPolicyStore(this, "store", { id: policyStoreId, provider });
    this.policyStoreArn = element.arn;
    this.policyStoreId = policyStoreId;
    new StoreContents(this, { policyStoreId, provider, element, model });
  }
}
