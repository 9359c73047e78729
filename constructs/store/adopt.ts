import type { Adoption } from "../../model/adoption";
import { own } from "../../model/data";
import { wholeFile } from "../../model/files/source";
import type { Findings } from "../../model/findings";
import { fingerprint } from "../../model/policies/deployed-form";
import type { Policies } from "../../model/policies/policy-set";
import { quote } from "../../model/text";
import type { Placement } from "../rollout/layout";

export function importIdOf(
  { policyStoreId, imports }: Adoption,
  { item, group }: Placement,
): string | undefined {
  const id = own(imports, item.name) && imports[item.name]?.id;
  if (typeof id !== "string") return undefined;
  return group.endsWith("templates") ? `${policyStoreId}:${id}` : `${id},${policyStoreId}`;
}

/** Refuses an edit or a removal before the import, since the pulled version would stay live with nothing to manage it. */
export function checkAdoption(
  adoption: Adoption,
  path: string,
  sets: readonly Policies[],
  findings: Findings,
): void {
  const declared = new Map(
    sets.flatMap((set) => [...set.policies, ...set.templates, ...set.links]).map((item) => [item.name, item]),
  );
  const hint = "deploy the files as they were pulled, then remove the adopt prop, then make changes";
  for (const [name, pulled] of Object.entries(adoption.imports)) {
    const item = declared.get(name);
    if (item && fingerprint(item) === pulled.fingerprint) continue;
    const message = `${quote(name)} has been ${item ? "changed" : "removed"} since the store was pulled`;
    findings.error(item?.place ?? wholeFile(path), message, hint);
  }
}
