import { Construct } from "constructs";
import type { IPolicy, IPolicyStore, StatementOptions } from "./interfaces";
import { StoreContents } from "./store/store-contents";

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
