/**
 * Finds the changes whose effect today's entities cannot show. The entities hold only what today's schema declares.
 * An old policy that reads anything else no longer decides as it did, and behind a `has` or an `in` no error says so.
 */

import { rulesOf } from "../../model/decide/decider";
import { isSameSchema } from "../../model/schema/schema";
import { findLostData } from "./changed-reads";
import { type Edit, kindOf } from "./edits";
import type { VersionPair } from "./version-pair";

/** An edit whose effect is unknown, because the base's version cannot be judged on today's entities. */
export interface Uncompared extends Edit {
  readonly reason: string;
}

const LINKS_LOST =
  "a deploy deletes every link that applications made from it. If it was renamed, give it @movedFrom with this name";

/** Call this after the rows have been compared, since that is when the base's errors are met. */
export function findUncompared(pair: VersionPair): Uncompared[] {
  const [base, head] = pair.models;
  const schemas = { base: base.schema, head: head.schema };
  const isSchemaChanged = !isSameSchema(base.schema, head.schema);
  const reasons = new Map<string, string>();
  for (const { name } of base.templates)
    if (!head.templates.some((each) => each.name === name)) reasons.set(name, LINKS_LOST);
  for (const rule of isSchemaChanged ? [...base.templates, ...rulesOf(base)] : []) {
    const edits = pair.editsTo(rule).filter(({ name }) => !reasons.has(name));
    const reason = edits.length > 0 && findLostData(rule, schemas);
    if (reason) for (const { name } of edits) reasons.set(name, reason);
  }
  for (const [rule, error] of pair.baseErrors) {
    for (const { name } of pair.editsTo(rule))
      if (!reasons.has(name)) reasons.set(name, `it fails on today's entities: ${error}`);
  }
  const edited = pair.edits.flatMap((edit) => {
    const reason = reasons.get(edit.name);
    return reason ? [{ ...edit, reason }] : [];
  });

  // An unchanged policy stops applying, with no error, once the attribute behind its `has` is gone.
  const editedNames = new Set(pair.edits.map(({ name }) => name));
  const unchanged = (isSchemaChanged ? [...head.policies, ...head.templates] : []).flatMap((policy) => {
    const { name, place } = policy;
    const reason = !editedNames.has(name) && findLostData(policy, schemas);
    return reason ? [{ name, kind: kindOf(policy), change: "unchanged" as const, place, reason }] : [];
  });
  return [...edited, ...unchanged];
}
