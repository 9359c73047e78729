import { Lazy, type TerraformProvider, TerraformResource } from "cdktf";
import type { Construct } from "constructs";

/** Terraform's JSON for a block or an object. */
export type Block = Readonly<Record<string, unknown>>;

interface ResourceGroupProps {
  readonly type: string;
  readonly provider?: TerraformProvider;
  /** Returns the values of every instance, by its key. It is called at synth. */
  readonly instances: () => Readonly<Record<string, Block>>;
  /** No instance holds a Terraform value. */
  readonly isPlainText?: boolean;
  /** Returns the resource's arguments and meta-arguments, given the expression for an instance's values. */
  readonly body: (each: string) => Block;
  /** The import id of each instance that exists already. */
  readonly imports?: () => Readonly<Record<string, string>>;
  /** The former key of each instance that has had another. */
  readonly formerKeys?: () => ReadonlyMap<string, string>;
}

/**
 * One resource with `for_each` over a local. With no instances it is left out of the stack, because every
 * instance in the state lists each resource that it depends on.
 */
export class ResourceGroup extends TerraformResource {
  constructor(
    scope: Construct,
    id: string,
    private readonly props: ResourceGroupProps,
  ) {
    const terraformGeneratorMetadata = props.type.startsWith("aws_") ? { providerName: "aws" } : undefined;
    super(scope, id, {
      terraformResourceType: props.type,
      terraformGeneratorMetadata,
      provider: props.provider,
    });
  }

  get address(): string {
    return `${this.terraformResourceType}.${this.friendlyUniqueId}`;
  }

  get isEmpty(): boolean {
    for (const _ in this.props.instances()) return false;
    return true;
  }

  override toTerraform(): Block {
    if (this.isEmpty) return {};
    const imports = Object.entries(this.props.imports?.() ?? {}).map(([key, id]) => ({
      to: `${this.address}["${key}"]`,
      id,
      provider: this.provider?.fqn,
    }));
    const moved = [...(this.props.formerKeys?.() ?? [])]
      .filter(([key]) => Object.hasOwn(this.props.instances(), key))
      .map(([key, former]) => ({ from: `${this.address}["${former}"]`, to: `${this.address}["${key}"]` }));
    const id = this.friendlyUniqueId;
    // CDKTF would blank meta-arguments that came from synthesizeAttributes.
    const common: Block = super.toTerraform().resource[this.terraformResourceType][id];
    // Terraform walks the whole of for_each again for every instance, so it gets the keys alone.
    const keys = `\${{ for key, _ in local.${id} : key => true }}`;
    const body = { ...common, ...this.props.body(`local.${id}[each.key]`), for_each: `\${local.${id}_keys}` };
    // CDKTF's first pass only looks for references between stacks, and is slow over a thousand policies.
    const instances = Lazy.anyValue({
      produce: ({ preparing }) => (preparing && this.props.isPlainText ? {} : this.props.instances()),
    });
    return {
      resource: { [this.terraformResourceType]: { [id]: body } },
      locals: { [id]: instances, [`${id}_keys`]: keys },
      ...(imports.length > 0 && { import: imports }),
      ...(moved.length > 0 && { moved }),
    };
  }

  override toHclTerraform(): Block {
    throw new Error(
      `${this.node.path}: CDKTF's HCL output does not keep Cedar text intact. Synthesize JSON.`,
    );
  }
}
