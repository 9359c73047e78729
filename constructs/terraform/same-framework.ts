import { TerraformStack } from "cdktf";
import type { Construct } from "constructs";

/** `cdktf` or `cdktn`: jsii marks each class with the package that it came from. */
function packageOf(type: object): string | undefined {
  for (let each = type; each; each = Object.getPrototypeOf(each)) {
    const { fqn = "" } = (each as Record<symbol, { fqn?: string }>)[Symbol.for("jsii.rtti")] ?? {};
    if (fqn.endsWith(".TerraformStack")) return fqn.split(".")[0];
  }
  return undefined;
}

/** Constructs of CDKTF crash deep inside the synth of its fork, with no word of why. */
export function demandSameFramework(scope: Construct): void {
  const stack = scope.node.scopes.map((each) => packageOf(each.constructor)).findLast(Boolean);
  if (stack !== "cdktn" || packageOf(TerraformStack) === stack) return;
  throw new Error(
    `${scope.node.path}: this is a cdktn app, and the package has loaded cdktf. In package.json, add "cdktf": "npm:cdktn@<your version>" to the dependencies, and "overrides": { "cdktf": "$cdktf" }. Then install again.`,
  );
}
