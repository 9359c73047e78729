import { Construct } from "constructs";
import type { IPolicy, IPolicyTemplate, LinkOptions } from "./interfaces";
import { StoreContents } from "./store/store-contents";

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
