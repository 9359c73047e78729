import { deployedText } from "./deployed";
import { shortHash } from "./names";
import { type Link, linkKey, type Policy } from "./policy";

/** Changes whenever a policy or a link has to be made anew. Terraform addresses hold it, so it must never vary. */
export function fingerprint(item: Policy | Link): string {
  return shortHash("template" in item ? linkKey(item) : deployedText(item.text));
}
