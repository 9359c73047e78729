import type { Result } from "../../model/tables/run";
import { formatUid } from "../../model/uid";
import { tally } from "./tally";

/** Programs read this, so a field may be added but never changed. */
export function resultsAsJson(results: readonly Result[]): object {
  return { ...tally(results), results: results.map(resultAsJson) };
}

function resultAsJson({ case: asked, answer, failure }: Result): object {
  const { source, offset } = asked.place;
  return {
    name: asked.name,
    principal: formatUid(asked.principal),
    action: formatUid(asked.action),
    resource: formatUid(asked.resource),
    context: Object.keys(asked.context).length > 0 ? asked.context : undefined,
    expect: asked.expect,
    decision: answer.decision,
    by: answer.by ?? [],
    errors: answer.errors,
    passed: failure === undefined,
    failure,
    file: source.path,
    line: source.position(offset).line,
  };
}
