import { distinct } from "../collections";
import type { Statement } from "../policies/policy-set";
import { entityOf, looksInside, nodesOf } from "../syntax/expression";
import { conditionsOf } from "../syntax/policy-tree";
import { compareText } from "../text";
import { type EntityUid, formatUid, isActionType } from "../uid";

/** The entities that conditions name and look into, as `Settings::"site".locked` does. A request must bring them. */
export function namedEntities(statements: readonly Statement[]): EntityUid[] {
  const owners = nodesOf(conditionsOf(statements)).flatMap((node) =>
    looksInside(node) ? node.operands.slice(0, 1) : [],
  );
  return distinct(
    nodesOf(owners).flatMap((node) => entityOf(node) ?? []),
    formatUid,
  )
    .filter(({ type }) => !isActionType(type))
    .sort((a, b) => compareText(formatUid(a), formatUid(b)));
}
