import { Construct } from "constructs";
import type { IPolicy } from "./policy";
import type { IPolicyTemplate } from "./policy-template";
import { Contents } from "./store/store-contents";

/** Cedar text such as `App::User::"alice"`, or its two parts, which need no escaping. */
export type EntityReference = string | { readonly type: string; readonly id: string };

/** Give exactly the slots that the template has. */
export interface LinkOptions {
  readonly principal?: EntityReference;
  readonly resource?: EntityReference;
}

export interface TemplateLinkProps extends LinkOptions {
  readonly template: IPolicyTemplate;
  /** @default - the construct's id. It must be unique in the store */
  readonly name?: string;
}

/** A policy made by filling a template's slots. */
export class TemplateLink extends Construct implements IPolicy {
  readonly name: string;
  readonly policyId: string;

  constructor(scope: Construct, id: string, props: TemplateLinkProps) {
    super(scope, id);
    const { template } = props;
    const owner = Contents.of(template.store);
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
