/** The constructs that each add one policy, template or link to a store. */

import { Construct } from "constructs";
import type { IPolicy, IPolicyStore, IPolicyTemplate, LinkOptions, StatementOptions } from "./interfaces";
import { StoreContents } from "./store/store-contents";
import { childId } from "./terraform/synth-checks";

export interface PolicyProps extends StatementOptions {
  /** The store to put it in. */
  readonly store: IPolicyStore;
  /**
   * Its name, which must be unique in the store.
   * @default - the construct's id
   */
  readonly name?: string;
}

/** A static policy. Its Terraform address follows its name and text, not its place in the construct tree. */
export class Policy extends Construct implements IPolicy {
  readonly name: string;
  readonly policyId: string;

  constructor(scope: Construct, id: string, props: PolicyProps) {
    super(scope, id);
    const { declarations, rollout } = StoreContents.of(props.store).inStackOf(this);
    this.name = (props.name ?? id).normalize();
    declarations.addStatement("policies", this.name, props, this.node.path);
    this.policyId = rollout.idOf(this.name);
  }
}

export interface PolicyTemplateProps extends StatementOptions {
  /** The store to put it in. */
  readonly store: IPolicyStore;
  /**
   * Its name. A new name is a new template, without the links made at run time, unless it has `@movedFrom`.
   * @default - the construct's id
   */
  readonly name?: string;
}

/** A policy with `?principal` or `?resource` in its scope. */
export class PolicyTemplate extends Construct implements IPolicyTemplate {
  readonly store: IPolicyStore;
  readonly name: string;
  readonly policyTemplateId: string;

  constructor(scope: Construct, id: string, props: PolicyTemplateProps) {
    super(scope, id);
    const { declarations, rollout } = StoreContents.of(props.store).inStackOf(this);
    this.store = props.store;
    this.name = (props.name ?? id).normalize();
    declarations.addStatement("templates", this.name, props, this.node.path);
    this.policyTemplateId = rollout.idOf(this.name);
  }

  link(name: string, options: LinkOptions): TemplateLink {
    return new TemplateLink(this, childId(this, name), { ...options, template: this, name });
  }
}

export interface TemplateLinkProps extends LinkOptions {
  /** The template to fill: a `PolicyTemplate`, or `store.template(name)`. */
  readonly template: IPolicyTemplate;
  /**
   * Its name, which must be unique in the store.
   * @default - the construct's id
   */
  readonly name?: string;
}

/** A policy made by filling a template's slots. */
export class TemplateLink extends Construct implements IPolicy {
  readonly name: string;
  readonly policyId: string;

  constructor(scope: Construct, id: string, props: TemplateLinkProps) {
    super(scope, id);
    const { template } = props;
    const owner = StoreContents.of(template.store);
    const contents = owner.inStackOf(this);
    contents.borrowTemplate(
      Construct.isConstruct(template) ? owner.inStackOf(template) : owner,
      template.name,
    );
    this.name = (props.name ?? id).normalize();
    contents.declarations.addLink(this.name, template.name, props, this.node.path);
    this.policyId = contents.rollout.idOf(this.name);
  }
}
