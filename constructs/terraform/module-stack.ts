/** A stack with no AWS provider and no backend is written as a module, for a plain Terraform project to call. */
import { Aspects, LocalBackend, TerraformBackend, TerraformProvider, TerraformStack } from "cdktf";
import type { IConstruct } from "constructs";
import type { Block } from "./resource-group";

const ID = "only-as-module";
const NOT_CALLED =
  "This stack has no AwsProvider, so it was written as a module, which keeps no state of its own. Call it from a Terraform project, or add an AwsProvider to deploy it by itself.";

/** Call this only at synth, since an app may declare its provider last. */
export function isInModule(construct: IConstruct): boolean {
  const all = TerraformStack.of(construct).node.findAll();
  const isAwsProvider = (each: IConstruct): boolean =>
    TerraformProvider.isTerraformProvider(each) &&
    each.terraformResourceType === "aws" &&
    !(each instanceof CallersProvider);
  // CDKTF gives a local backend to every stack that declares none.
  const isRemoteBackend = (each: IConstruct): boolean =>
    TerraformBackend.isBackend(each) && !(each instanceof LocalBackend);
  return !all.some((each) => isAwsProvider(each) || isRemoteBackend(each));
}

/** At synth, turns the construct's stack into a module if `isInModule` says that it is one. */
export function allowUseAsModule(construct: IConstruct): void {
  const stack = TerraformStack.of(construct);
  Aspects.of(stack).add({
    visit(each) {
      if (each !== stack || !isInModule(stack)) return;
      stack.node.tryRemoveChild("backend");
      if (!stack.node.tryFindChild(ID)) new CallersProvider(stack);
    },
  });
}

/** Requires the AWS provider without configuring it, so that the module inherits its caller's. */
class CallersProvider extends TerraformProvider {
  constructor(stack: TerraformStack) {
    super(stack, ID, { terraformResourceType: "aws", terraformGeneratorMetadata: { providerName: "aws" } });
  }

  override toTerraform(): Block {
    // A stack that only forgot its provider would otherwise deploy, and keep its state in the disposable cdktf.out.
    const guard = {
      count: "${path.module == path.root ? 1 : 0}",
      lifecycle: { precondition: [{ condition: "${path.module != path.root}", error_message: NOT_CALLED }] },
    };
    return {
      terraform: { required_providers: { aws: { source: "hashicorp/aws", version: ">= 6.25.0" } } },
      resource: { terraform_data: { [ID]: guard } },
    };
  }
}
