/** What an owned store and an external one have in common. */

import { DataAwsVerifiedpermissionsPolicyStore } from "@cdktf/provider-aws/lib/data-aws-verifiedpermissions-policy-store";
import type { ITerraformDependable, TerraformProvider } from "cdktf";
import { Construct, type IConstruct } from "constructs";
import type { Quotas } from "../../model/service-rules";
import { type IPolicy, Policy, type StatementOptions } from "../policy";
import { type IPolicyTemplate, PolicyTemplate } from "../policy-template";
import { TemplateLink } from "../template-link";
import { childId } from "../terraform/synth-checks";
import type { Kind } from "./declarations";
import { grant, type Role } from "./grants";
import { Contents } from "./store-contents";
import { readStoreModel } from "./store-props";

/** A policy store, owned by this app or not. */
export interface IPolicyStore extends IConstruct {
  readonly policyStoreId: string;
  readonly policyStoreArn: string;
  /** For `dependsOn` in the store's stack: the store and all its policies are live. */
  readonly ready: ITerraformDependable;

  addPolicy(name: string, options: StatementOptions): Policy;
  addTemplate(name: string, options: StatementOptions): PolicyTemplate;

  /** The policy with this name, from the files or added so far. Throws if there is none. */
  policy(name: string): IPolicy;
  /** The template with this name, from the files or added so far. Throws if there is none. */
  template(name: string): IPolicyTemplate;
  /** The link with this name, from the files or added so far. Throws if there is none. */
  link(name: string): IPolicy;

  /** Allows IsAuthorized and IsAuthorizedWithToken on this store, and so their batch forms. */
  grantAuthorize(role: Role): ITerraformDependable;
  /** Allows getting and listing this store's settings, schema, policies and templates. */
  grantRead(role: Role): ITerraformDependable;
  /**
   * Allows CreatePolicy, DeletePolicy and ListPolicies on this store. IAM cannot tell a link from a static
   * policy, so the role can create and delete those too.
   */
  grantManageLinks(role: Role): ITerraformDependable;
}

/** Paths are from the folder that the app runs in. */
export interface StoreOptions {
  /** @default - none. A `.cedar` file, or a folder of them with its `links.yaml` */
  readonly policies?: string;
  /** @default - `links.yaml` in the policies folder. A file or folder to read in its place */
  readonly links?: string;
  /** @default false - a `policies` path with no policy is an error, since a typo would remove them all */
  readonly allowEmpty?: boolean;
  /** @default "STRICT" - with "OFF", what Cedar's validator finds is only a warning */
  readonly validation?: "STRICT" | "OFF";
  /** @default - the service's own. Set those that AWS has raised for the account */
  readonly quotas?: Partial<Quotas>;
  /** @default - the stack's default AWS provider */
  readonly provider?: TerraformProvider;
}

export abstract class PolicyStoreBase extends Construct implements IPolicyStore {
  abstract readonly policyStoreId: string;
  abstract readonly policyStoreArn: string;

  get ready(): ITerraformDependable {
    return Contents.of(this).rollout.ready;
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
    return grant("authorize", role, this, this.policyStoreArn);
  }

  grantRead(role: Role): ITerraformDependable {
    return grant("read", role, this, this.policyStoreArn);
  }

  grantManageLinks(role: Role): ITerraformDependable {
    return grant("manage-links", role, this, this.policyStoreArn);
  }

  private idOf(kind: Kind, name: string, what: string): string {
    const { declarations, rollout } = Contents.of(this);
    declarations.expect(kind, name.normalize(), what);
    return rollout.idOf(name.normalize());
  }
}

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
