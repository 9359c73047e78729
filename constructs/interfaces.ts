/** What the constructs know of each other. An owned store and an external one have the same interface. */
import type { ITerraformDependable, TerraformProvider } from "cdktf";
import type { Construct, IConstruct } from "constructs";

/** A policy store, owned by this app or not. */
export interface IPolicyStore extends IConstruct {
  /** The id with which applications call the store. */
  readonly policyStoreId: string;
  /** The store's ARN, for IAM policies. */
  readonly policyStoreArn: string;
  /** For `dependsOn` in the store's stack: the store and all its policies are live. */
  readonly ready: ITerraformDependable;

  /** Adds a static policy. Its name must be unique in the store. */
  addPolicy(name: string, options: StatementOptions): Construct & IPolicy;
  /** Adds a template, which grants nothing until it is linked. Its name must be unique in the store. */
  addTemplate(name: string, options: StatementOptions): Construct & IPolicyTemplate;
  /** The policy with this name, from the files or added so far. Throws if there is none. */
  policy(name: string): IPolicy;
  /** The template with this name, from the files or added so far. Throws if there is none. */
  template(name: string): IPolicyTemplate;
  /** The link with this name, from the files or added so far. Throws if there is none. */
  link(name: string): IPolicy;

  /** Allows IsAuthorized and IsAuthorizedWithToken on this store, and so their batch forms. */
  grantAuthorize(role: Role): ITerraformDependable;
  /** Allows getting and listing this store's settings, tags, schema, policies, templates and identity source. */
  grantRead(role: Role): ITerraformDependable;
  /**
   * Allows CreatePolicy, DeletePolicy, GetPolicy and ListPolicies on this store. IAM cannot tell a link from a
   * static policy, so the role can create and delete those too.
   */
  grantManageLinks(role: Role): ITerraformDependable;
}

/** A static policy or a link, from a file of the store or declared in the app. */
export interface IPolicy {
  /** The name that tables, results and the store's console show. */
  readonly name: string;
  /** The service's id. An edit gives the policy a new one. */
  readonly policyId: string;
}

/** A template, from a file of the store or declared in the app. */
export interface IPolicyTemplate {
  /** The store that holds it. */
  readonly store: IPolicyStore;
  /** The name by which links refer to it. */
  readonly name: string;
  /** The service's id, with which applications make links at run time. Edits keep it. */
  readonly policyTemplateId: string;
  /** Makes a policy by filling the template's slots. */
  link(name: string, options: LinkOptions): Construct & IPolicy;
}

/** A policy's or a template's text. Give `statement` or `file`. */
export interface StatementOptions {
  /**
   * One Cedar statement. It may hold Terraform values, inside strings and as numbers.
   * @default - the text of `file`
   */
  readonly statement?: string;
  /**
   * The path of a file with one Cedar statement.
   * @default - `statement` is used
   */
  readonly file?: string;
  /**
   * What the store's console shows after the name.
   * @default - the statement's `@description`
   */
  readonly description?: string;
}

/** Cedar text such as `App::User::"alice"`, or its two parts, which need no escaping. */
type EntityReference = string | { readonly type: string; readonly id: string };

/** The entities that fill a template. Give exactly the slots that it has. */
export interface LinkOptions {
  /**
   * The entity for `?principal`.
   * @default - the template has no such slot
   */
  readonly principal?: EntityReference;
  /**
   * The entity for `?resource`.
   * @default - the template has no such slot
   */
  readonly resource?: EntityReference;
}

/** An IAM role, such as the provider's `IamRole` or `DataAwsIamRole`. */
export interface Role extends Construct {
  /** The role's name in IAM. */
  readonly name: string;
  /**
   * The provider of the role's account.
   * @default - the stack's default AWS provider
   */
  readonly provider?: TerraformProvider;
}
