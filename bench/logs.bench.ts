/** `avp diff --log` and `avp explain --log` on 1,000,000 lines, beside a script that only parses each line. */

import { closeSync, openSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { EQUAL_LEVEL_READS, eventOf, LOG_MODEL, sampleLine } from "../test/harness/sample-log";
import { amount } from "./cases";
import { growthRow, megabytes, type Row, scratch, seconds, timeNode, times, type Usage } from "./measure";

const AVP = join(__dirname, "../dist/scripts/avp.js");
const LINES = Number(process.env.LOG_LINES ?? 1_000_000);
const PARSE_ONLY = `require("readline").createInterface({ input: require("fs").createReadStream(process.argv[1]) })
  .on("line", (line) => JSON.parse(line));`;

/** No two requests are alike. One in a hundred has a level equal to the rank, and so gains. */
const lineAt = (n: number): string =>
  sampleLine(`request-${n}`, {
    ...{ user: `user-${n % 5000}`, doc: `doc-${n}`, level: n % 100, rank: 50 },
    context: { from: { __extn: { fn: "ip", arg: `10.0.${n % 251}.${n % 241}` } } },
  });

function writeLog(path: string, lines: number, format: (n: number) => string, [start, end] = ["", ""]): void {
  const file = openSync(path, "w");
  writeFileSync(file, start);
  for (let first = 0; first < lines; first += 1000)
    writeFileSync(file, Array.from({ length: 1000 }, (_, n) => format(first + n)).join(""));
  writeFileSync(file, end);
  closeSync(file);
}

export async function run(): Promise<Row[]> {
  const [base, head] = [scratch(LOG_MODEL), scratch({ ...LOG_MODEL, ...EQUAL_LEVEL_READS })];
  const reversed = scratch({
    ...LOG_MODEL,
    "policies/by-level.cedar": LOG_MODEL["policies/by-level.cedar"].replace(">", "<="),
  });
  const log = join(scratch(), "a.log");
  const diff = (folder: string, list: "gained" | "lost", expected: number): Usage => {
    const usage = timeNode([AVP, "diff", "--base", base, "--log", log, "--format", "json"], folder, 1);
    const {
      totals,
      log: { skipped },
    } = JSON.parse(usage.stdout);
    if (totals[list] !== expected || skipped.length > 0)
      throw new Error(`expected ${expected} ${list}: ${JSON.stringify({ totals, skipped })}`);
    return usage;
  };

  const row = (measure: string, usage: Usage, parsing: Usage): Row => ({
    measure,
    ours: `${seconds(usage.seconds)} (${times(usage.seconds / parsing.seconds)}), ${megabytes(usage.megabytes)}`,
    baseline: `${seconds(parsing.seconds)}, ${megabytes(parsing.megabytes)} to parse as many plain lines`,
    target: "under 500 MB",
    met: usage.megabytes < 500,
  });
  const writeAndParse = (lines: number): Usage => {
    writeLog(log, lines, (n) => `${lineAt(n)}\n`);
    return timeNode(["-e", PARSE_ONLY, log], head);
  };

  // A tenth of the lines is enough to fill both lists, which is the most that a replay holds.
  const few = LINES / 10;
  const parsingFew = writeAndParse(few);
  const [tenth, allDiffer] = [diff(head, "gained", few / 100), diff(reversed, "lost", (few / 100) * 49)];
  writeLog(log, few, (n) => `${n > 0 ? "," : ""}${JSON.stringify(eventOf(lineAt(n)))}`, [
    '{"events":[',
    "]}",
  ]);
  const oneDocument = diff(head, "gained", few / 100);

  const parsing = writeAndParse(LINES);
  const whole = diff(head, "gained", LINES / 100);
  const explained = timeNode([AVP, "explain", "--log", log, "--request", `request-${LINES - 1}`], base);
  return [
    row(
      `diff --log, ${amount(LINES)} lines (${megabytes(statSync(log).size / 2 ** 20)}), of which 1% gain`,
      whole,
      parsing,
    ),
    growthRow("The same, beside a tenth of the lines", whole, tenth),
    row("explain --log, of the last of those lines", explained, parsing),
    row(`diff --log, ${amount(few)} lines that all gain or lose`, allDiffer, parsingFew),
    row(`diff --log, ${amount(few)} events in one JSON document on one line`, oneDocument, parsingFew),
  ];
}
