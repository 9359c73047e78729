import { Construct } from "constructs";
import type { IPolicyStore } from "./store/store-base";
import { Contents } from "./store/store-contents";

/** A static policy, from a file of the store or declared in the app. */
export interface IPolicy {
  readonly name: string;
  /** The service's id. An edit gives the policy a new one. */
  readonly policyId: string;
}

/** Give `statement` or `file`. */
export interface StatementOptions {
  /** One Cedar statement. It may hold Terraform values, inside strings and as numbers. */
  readonly statement?: string;
  /** The path of a file with one Cedar statement. */
  readonly file?: string;
  /** @default - the statement's `@description`. The store shows it after the name */
  readonly description?: string;
}

export interface PolicyProps extends StatementOptions {
  readonly store: IPolicyStore;
  /** @default - the construct's id. It must be unique in the store */
  readonly name?: string;
}

/** A static policy. Its Terraform address follows its name and text, not its place in the construct tree. */
export class Policy extends Construct implements IPolicy {
  readonly name: string;
  readonly policyId: string;

  constructor(scope: Construct, id: string, props: PolicyProps) {
    super(scope, id);
    const { declarations, rollout } = Contents.of(props.store).inStackOf(this);
    this.name = (props.name ?? id).normalize();
    declarations.addStatement("policies", this.name, props, this.node.path);
    this.policyId = rollout.idOf(this.name);
  }
}
