import type { Place } from "../files/source";
import type { Findings } from "../findings";
import { LIMITS } from "../limits";
import { SERVICE_LIMITS, uidViolations } from "../service-rules";
import { formatUid } from "../uid";
import type { EntityGraph } from "./graph";

/** Reports cycles of parents, which Cedar refuses, and entities that the service would. */
export function checkHierarchy(
  graph: EntityGraph,
  placeOf: (key: string) => Place,
  findings: Findings,
): void {
  for (const { uid } of graph.all) {
    const key = formatUid(uid);
    const ancestors = graph.ancestors(uid);
    if (ancestors.size > LIMITS.ancestors) {
      const message = `${key} has more ancestors than the limit of ${LIMITS.ancestors}`;
      findings.error(placeOf(key), message, "flatten the hierarchy");
      return;
    }
    if (ancestors.has(key)) {
      findings.error(placeOf(key), `${key} is among its own ancestors`, "break the cycle of parents");
    } else if (ancestors.size > SERVICE_LIMITS.transitiveParents) {
      const message = `${key} has ${ancestors.size} ancestors, and the service takes ${SERVICE_LIMITS.transitiveParents}`;
      findings.serviceRule(placeOf(key), message, "flatten the hierarchy");
    }
    for (const { message, hint } of uidViolations(uid)) findings.serviceRule(placeOf(key), message, hint);
  }
}
