/** Asks every known question, and lays the answers out for the page. */
import { type ActionAxes, countQuestions, everyQuestion } from "../../analysis/diff/known-requests";
import type { EntityGraph } from "../../model/entities/graph";
import { type EntityUid, formatUid } from "../../model/uid";
import { shortLabels } from "../output/labels";
import type { Progress } from "../output/progress";
import { describeParty, valueText } from "./describe";
import type { Outcomes } from "./outcomes";
import { Pool } from "./pool";
import type { Column, Party, ReportData } from "./report-data";

export type Matrix = Omit<ReportData, "title" | "notes" | "base">;

export function buildMatrix(
  axes: readonly ActionAxes[],
  graph: EntityGraph,
  judge: Outcomes,
  progress: Progress,
): Matrix {
  const label = shortLabels([
    ...new Set(axes.flatMap(({ principals, resources }) => [...principals, ...resources])),
    ...graph.all.flatMap(({ parents }) => parents),
  ]);
  const actionLabel = shortLabels(axes.map(({ action }) => action.uid));
  const [principals, resources, contexts] = [new Pool<Party>(), new Pool<Party>(), new Pool<string>()];
  const place = (pool: Pool<Party>, uid: EntityUid): number =>
    pool.add(formatUid(uid), () => describeParty(uid, graph, label));

  const total = countQuestions(axes);
  let done = 0;
  const columns = axes.flatMap((axis, action) => {
    const given = axis.contexts.map((context) => (Object.keys(context).length > 0 ? valueText(context) : ""));
    const own = axis.resources.flatMap((uid) =>
      given.map(
        (text): Column => ({
          resource: place(resources, uid),
          action,
          context: contexts.add(text, () => text),
          outcomes: [],
        }),
      ),
    );
    // The questions come a principal at a time, and for each in the order of these columns.
    let asked = 0;
    for (const question of everyQuestion([axis])) {
      own[asked++ % own.length]?.outcomes.push(judge.decide(question));
      progress(++done, total);
    }
    return own;
  });
  const actions = axes.map(({ action: { uid }, principals: uids }) => ({
    text: formatUid(uid),
    label: actionLabel(uid),
    principals: uids.map((each) => place(principals, each)),
  }));
  return {
    principals: principals.items,
    resources: resources.items,
    actions,
    contexts: contexts.items,
    policies: judge.policies.items,
    outcomes: judge.outcomes.items,
    columns: columns.sort((a, b) => a.resource - b.resource),
  };
}
