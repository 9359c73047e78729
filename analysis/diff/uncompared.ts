/**
 * Finds the changes whose effect today's entities cannot show. Those hold only what today's schema declares, so an old
 * policy that reads anything else does not decide as it used to, and behind a `has` or an `in` no error says so.
 */

import type { Model } from "../../model/model";
import { findLostData } from "./changed-reads";
import { type Edit, kindOf } from "./edits";
import type { ModelVersion } from "./model-version";

/** An edit whose effect is unknown, since the base's version cannot be judged on today's entities. */
export interface Uncompared extends Edit {
  readonly reason: string;
}

/** The reason for each such edit. `errors` are those of the base's answers. */
export function findUncompared(
  base: ModelVersion,
  { schema, templates }: Model,
  headModel: Model,
  errors: ReadonlySet<string>,
): Map<Edit, string> {
  const reasons = new Map<Edit, string>();
  const messages = [...errors];
  for (const policy of [...templates, ...base.rules.values()]) {
    const edits = base.editsTo(policy.name).filter((edit) => !reasons.has(edit));
    if (edits.length === 0) continue;
    const prefix = `${policy.name}: `;
    const error = messages.find((message) => message.startsWith(prefix))?.slice(prefix.length);
    const reason =
      findLostData(policy, { base: schema, head: headModel.schema }) ??
      (error && `it fails on today's entities: ${error}`);
    if (reason) for (const edit of edits) reasons.set(edit, reason);
  }
  return reasons;
}

/** A policy that is as it was stops applying, with no error, once the attribute behind its `has` is gone. */
export function findStranded(base: Model, head: Model, edits: readonly Edit[]): Uncompared[] {
  const edited = new Set(edits.map(({ name }) => name));
  return [...head.policies, ...head.templates].flatMap((policy) => {
    const { name, place } = policy;
    const reason = edited.has(name)
      ? undefined
      : findLostData(policy, { base: base.schema, head: head.schema });
    if (!reason) return [];
    return [{ name, kind: kindOf(policy), change: "unchanged" as const, place, reason }];
  });
}
