/** `diff` and `report` on an ordinary company, each beside `avp test` on the same files. Every count is checked. */
import { statSync } from "node:fs";
import { join } from "node:path";
import { amount } from "./cases";
import { avp, inTurns, megabytes, type Row, ratioRow, scratch, seconds, type Usage } from "./measure";
import { companyFiles, countAllowed, ORDINARY, POLICIES, type PolicyName } from "./size/company";

const SIZE = 5000;
/** With three actions, this many users and documents make just over 100,000 cells. */
const REPORT_SIZE = 183;
const [ROUNDS, MOST_TIMES, BESIDE] = [3, 5, "`avp test`"];
const COMPANY = `${amount(SIZE)} users by ${amount(SIZE)} documents`;

export async function run(): Promise<Row[]> {
  const company = scratch(companyFiles(SIZE));
  const allowed = countAllowed(SIZE, ORDINARY);
  const diffs = ORDINARY.filter((name) => name !== "admins").map((name) => {
    const others = ORDINARY.filter((each) => each !== name);
    return diffOf(name, company, others, allowed - countAllowed(SIZE, others));
  });
  const swept = [...ORDINARY, "sweeping" as const];
  diffs.push(
    diffOf("sweeping", scratch(companyFiles(SIZE, swept)), ORDINARY, countAllowed(SIZE, swept) - allowed),
  );
  const { test, review, ...usages } = inTurns(ROUNDS, {
    test: () => avp(company, ["test"]),
    review: checked(company, ["report", "--out", "review.csv"], 0, `${amount(allowed)} allowed`),
    ...Object.fromEntries(diffs),
  });
  const size = megabytes(statSync(join(company, "review.csv")).size / 2 ** 20);
  return [
    ...Object.entries<Usage>(usages).map(([measure, diff]) =>
      ratioRow(measure, diff, test, BESIDE, MOST_TIMES),
    ),
    reportRow(),
    {
      measure: `\`avp report --out review.csv\`, ${COMPANY} (${amount(allowed)} lines, ${size})`,
      ours: `${seconds(review.seconds)}, ${megabytes(review.megabytes)}`,
      baseline: `${seconds(test.seconds)}, ${megabytes(test.megabytes)}, ${BESIDE}`,
      target: "under 500 MB",
      met: review.megabytes < 500,
    },
  ];
}

/** Runs a command, and throws unless it prints `expected`. */
function checked(folder: string, args: readonly string[], status: number, expected: string): () => Usage {
  return () => {
    const { stdout, ...usage } = avp(folder, args, status);
    if (!stdout.includes(expected))
      throw new Error(`avp ${args[0]} did not say "${expected}": ${stdout.slice(0, 300)}`);
    return usage;
  };
}

/** Returns a title and a job. `change` is how many requests gain access, or if it is negative, how many lose it. */
function diffOf(
  name: PolicyName,
  head: string,
  before: readonly PolicyName[],
  change: number,
): [string, () => Usage] {
  const counts = `${amount(Math.max(change, 0))} gained, ${amount(Math.max(-change, 0))} lost`;
  const { effect, condition } = POLICIES[name];
  return [
    `\`avp diff\`, ${COMPANY}: a new ${effect} on \`${condition}\` (${counts})`,
    checked(head, ["diff", "--base", scratch(companyFiles(1, before))], 1, counts),
  ];
}

function reportRow(): Row {
  const folder = scratch(companyFiles(REPORT_SIZE));
  const cells = `${amount(3 * REPORT_SIZE ** 2)} cells`;
  const counts = `${cells}, ${amount(countAllowed(REPORT_SIZE, ORDINARY))} allowed`;
  const { test, report } = inTurns(ROUNDS, {
    test: () => avp(folder, ["test"]),
    report: checked(folder, ["report", "--out", "report.html"], 0, counts),
  });
  return ratioRow(`\`avp report\`, ${cells}`, report, test, BESIDE, MOST_TIMES);
}
