import { isMap } from "../data";
import { mentionedUids } from "../entities/entity";
import type { Statement } from "../policies/policy-set";
import { compareText } from "../text";
import { type EntityUid, formatUid, isActionType } from "../uid";

/** The operators that read the attributes, tags or parents of their left side. */
const LOOKS_INTO = new Set([".", "has", "in", "is", "getTag", "hasTag"]);

/** The entities that conditions name and look into, as `Settings::"site".locked` does. A request must bring them. */
export function namedEntities(statements: readonly Pick<Statement, "json">[]): EntityUid[] {
  const found = new Map<string, EntityUid>();
  const visit = (node: unknown): void => {
    if (typeof node !== "object" || node === null) return;
    for (const [operator, operands] of Object.entries(node)) {
      if (LOOKS_INTO.has(operator) && isMap(operands)) {
        for (const uid of mentionedUids(operands.left)) found.set(formatUid(uid), uid);
      }
      visit(operands);
    }
  };
  visit(statements.map(({ json }) => json.conditions));
  const sorted = [...found].sort(([a], [b]) => compareText(a, b));
  return sorted.map(([, uid]) => uid).filter(({ type }) => !isActionType(type));
}
