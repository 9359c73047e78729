import type { DataPath, Report } from "../../model/data";
import type { EntityGraph } from "../../model/entities/graph";
import { SERVICE_LIMITS } from "../../model/service-rules";
import { formatUid } from "../../model/uid";

/** Reports a cycle, or too many ancestors. The store would fail the whole call over either. */
export function checkHierarchy(graph: EntityGraph, path: DataPath, report: Report): undefined {
  const most = SERVICE_LIMITS.transitiveParents;
  for (const { uid } of graph.all) {
    const [text, ancestors] = [formatUid(uid), graph.ancestors(uid)];
    if (ancestors.has(text))
      return report(path, `${text} is among its own ancestors`, "break the cycle of parents");
    if (ancestors.size > most) {
      return report(
        path,
        `${text} has ${ancestors.size} ancestors, and the service takes ${most}`,
        "send fewer",
      );
    }
  }
  return undefined;
}
