/** `avp report --out FILE.csv`: a line for each allowed request, written as it is decided. */

import type { Answer } from "../../model/decide/decider";
import { printable } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { describeContext } from "./describe";
import type { ReportRows } from "./report-rows";
import { csvFields, csvHeader, errorsText, reasonText } from "./review-format";

const CHARACTERS_A_WRITE = 1 << 18;
const ROWS_A_WRITE = 500;

export function* reviewAsCsv(rows: ReportRows): Generator<string> {
  const noChange = rows.pair ? `,${fields("", "", "")}` : "";
  const resourceFields = new Map<readonly EntityUid[], string[]>();
  const answerFields = new WeakMap<Answer, string>();
  let text = csvHeader(rows.pair !== undefined);
  let rowsSinceWrite = 0;
  for (const { row, cells } of rows.decide("allowed")) {
    const resources = resourceFields.get(row.resources) ?? row.resources.map((uid) => fields(formatUid(uid)));
    resourceFields.set(row.resources, resources);
    const start = fields(formatUid(row.principal), formatUid(row.action));
    const context = fields(describeContext(row.context));
    for (const { column, answer, change, before } of cells) {
      if (!answer) continue;
      let decided = answerFields.get(answer);
      if (decided === undefined) {
        decided = fields("ALLOW", reasonOf(answer), errorsText(answer.errors));
        answerFields.set(answer, decided);
      }
      const changed = change ? `,${fields(change, "DENY", reasonOf(before))}` : noChange;
      text += `${start},${resources[column]},${context},${decided}${changed}\r\n`;
    }
    // Ctrl-C is noticed only between parts, so a long run of rows with nothing allowed must end a part too.
    if (text.length >= CHARACTERS_A_WRITE || ++rowsSinceWrite >= ROWS_A_WRITE) {
      yield text;
      [text, rowsSinceWrite] = ["", 0];
    }
  }
  yield text;
}

const reasonOf = (answer: Answer | undefined): string =>
  reasonText(answer?.decision === "ALLOW", answer && (answer.by ?? []));

const fields = (...texts: string[]): string => csvFields(...texts.map(printable));
