import type { Construct } from "constructs";
import { printable } from "../../model/text";

/** A free construct id for something with this name. A repeated name is for synth to report, with the rest. */
export function childId(scope: Construct, name: string): string {
  const base = printable(name).replaceAll("/", "--").replaceAll("TfToken", "Token") || "unnamed";
  let id = base;
  for (let copy = 2; scope.node.tryFindChild(id); copy++) id = `${base} (${copy})`;
  return id;
}
