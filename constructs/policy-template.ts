import { Construct } from "constructs";
import type { StatementOptions } from "./policy";
import type { IPolicyStore } from "./store/store-base";
import { Contents } from "./store/store-contents";
import { type LinkOptions, TemplateLink } from "./template-link";
import { childId } from "./terraform/synth-checks";

/** A template, from a file of the store or declared in the app. */
export interface IPolicyTemplate {
  readonly store: IPolicyStore;
  readonly name: string;
  /** The service's id, with which applications make links at run time. Edits keep it. */
  readonly policyTemplateId: string;
  /** Fills the template's slots. */
  link(name: string, options: LinkOptions): TemplateLink;
}

export interface PolicyTemplateProps extends StatementOptions {
  readonly store: IPolicyStore;
  /** @default - the construct's id. A new name is a new template, without the links made at run time */
  readonly name?: string;
}

/** A policy with `?principal` or `?resource` in its scope. */
export class PolicyTemplate extends Construct implements IPolicyTemplate {
  readonly store: IPolicyStore;
  readonly name: string;
  readonly policyTemplateId: string;

  constructor(scope: Construct, id: string, props: PolicyTemplateProps) {
    super(scope, id);
    const { declarations, rollout } = Contents.of(props.store).inStackOf(this);
    this.store = props.store;
    this.name = (props.name ?? id).normalize();
    declarations.addStatement("templates", this.name, props, this.node.path);
    this.policyTemplateId = rollout.idOf(this.name);
  }

  link(name: string, options: LinkOptions): TemplateLink {
    return new TemplateLink(this, childId(this, name), { ...options, template: this, name });
  }
}
