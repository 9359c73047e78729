import { Construct } from "constructs";
import type { IPolicyStore, IPolicyTemplate, LinkOptions, StatementOptions } from "./interfaces";
import { StoreContents } from "./store/store-contents";
import { TemplateLink } from "./template-link";
import { childId } from "./terraform/synth-checks";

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
