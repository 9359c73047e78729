import { TerraformStack } from "cdktf";
import type { Construct } from "constructs";
import { FRAMEWORK, FRAMEWORKS, OTHER_FRAMEWORK } from "./frameworks";

/** Returns `cdktf` or `cdktn` for a stack's class. jsii marks each class with its real package, even under an alias. */
function packageOf(type: object): string | undefined {
  for (let each = type; each; each = Object.getPrototypeOf(each)) {
    const { fqn = "" } = (each as Record<symbol, { fqn?: string }>)[Symbol.for("jsii.rtti")] ?? {};
    if (fqn.endsWith(".TerraformStack")) return fqn.split(".")[0];
  }
  return undefined;
}

/** Refuses a stack of the other framework, whose synth would otherwise crash with no word of why. */
export function demandSameFramework(scope: Construct): void {
  const stack = scope.node.scopes.map((each) => packageOf(each.constructor)).findLast(Boolean);
  if (stack !== OTHER_FRAMEWORK || packageOf(TerraformStack) === stack) return;
  const alias = ` If you must keep @cdktf/provider-aws, alias cdktf instead: in package.json, add "cdktf": "npm:cdktn@<your version>" to the dependencies, and "overrides": { "cdktf": "$cdktf" }.`;
  throw new Error(
    `${scope.node.path}: this is a ${stack} app, and these constructs were built for ${FRAMEWORK}. Import them from ${FRAMEWORKS[stack].entryPoint}.${stack === "cdktn" ? alias : ""}`,
  );
}
