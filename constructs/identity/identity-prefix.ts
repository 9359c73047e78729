import { mentionedUids } from "../../model/entities/entity";
import type { Findings } from "../../model/findings";
import { scopeEntity } from "../../model/policies/policy-set";
import { formatUid } from "../../model/uid";
import type { Declarations } from "../store/declarations";
import { holdsValue } from "../terraform/terraform-text";

/** The token calls name a group `<prefix>|<group>`. A forbid on the bare name is skipped, with no error. */
export function warnOfMissingPrefix(
  { all, values }: Declarations,
  types: readonly string[],
  prefix: string,
  findings: Findings,
): void {
  const isKnown = !holdsValue(prefix);
  const hasPrefix = (id: string): boolean =>
    values.areIn(id) || (isKnown ? id.startsWith(`${prefix}|`) : id.includes("|"));
  const mentions = [
    ...[...all.policies, ...all.templates].map(({ name, place, json }) => ({
      name,
      place,
      uids: [scopeEntity(json.principal), ...mentionedUids(json.conditions)],
    })),
    ...all.links.map(({ name, place, principal }) => ({ name, place, uids: [principal] })),
  ];
  for (const { name, place, uids } of mentions) {
    for (const uid of uids) {
      if (!uid || !types.includes(uid.type) || hasPrefix(uid.id)) continue;
      const called = formatUid({ type: uid.type, id: `${isKnown ? prefix : "<prefix>"}|${uid.id}` });
      findings.warning(
        place,
        `${name}: ${formatUid(uid)} never matches in IsAuthorizedWithToken`,
        `that call names it ${called}${isKnown ? "" : ", where the prefix is the user pool's id or entityIdPrefix"}`,
      );
    }
  }
}
