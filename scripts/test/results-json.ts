import { type Result, tally } from "../../analysis/tables/run-tables";
import { printableJson } from "../../model/text";
import { placeAsJson, questionAsJson } from "../output/labels";

/**
 * Programs read this, so a field may be added but never changed. It comes a result at a time, since the whole
 * would take more memory than the run.
 */
export function* resultsAsJson(results: readonly Result[], more?: object): Generator<string> {
  yield printableJson({ ...tally(results), ...more, results: [] }, 2).slice(0, -"]\n}".length);
  for (const [index, result] of results.entries()) {
    const text = printableJson(resultAsJson(result), 2).replace(/^/gm, "    ");
    yield index < results.length - 1 ? `${text},` : text;
  }
  yield "  ]\n}";
}

function resultAsJson({ case: asked, answer, failure }: Result): object {
  return {
    name: asked.name,
    ...questionAsJson(asked),
    expect: asked.expect,
    decision: answer.decision,
    by: answer.by ?? [],
    errors: answer.errors,
    passed: failure === undefined,
    failure,
    ...placeAsJson(asked.place),
  };
}
