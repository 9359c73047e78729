/** `avp test` as a whole process, reading a CSV table and printing JSON, beside Cedar's own evaluation. */
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { readModelAndTables } from "../scripts/cli/inputs";
import { cedarAlone } from "./decisions/baseline";
import { MODEL_FILES, table } from "./decisions/models";
import { inTurns, megabytes, type Row, scratch, seconds, timeNode, times, type Usage } from "./measure";

const AVP = resolve("dist/scripts/avp.js");
const DEMO_TABLE = "test/decisions/financial-app.csv";
const DEMO_ROUNDS = 1000;

const micros = (value: number): string => `${Math.round(value * 1e6).toLocaleString("en-US")} µs`;
const usage = (job: Usage): string => `${seconds(job.seconds)}, ${megabytes(job.megabytes)}`;

/** Times `avp test`, and throws unless every case passes. */
const test =
  (cwd: string, ...args: string[]) =>
  (): Usage =>
    timeNode([AVP, "test", ...args, "--format", "json"], cwd);

function baseline(folder: string, path: string, rounds: number): () => Usage {
  const { model, tables } = readModelAndTables([join(folder, path)], {
    schema: join(folder, "schema"),
    policies: join(folder, "policies"),
    validation: "STRICT",
  });
  const jobs = tables.map((each) => cedarAlone(model, each, rounds));
  return () => ({ seconds: jobs[0]?.() ?? Number.NaN, megabytes: 0 });
}

function perCell(model: string, ours: number, cedar: number): Row {
  return {
    measure: `a further cell, ${model}`,
    ours: `${micros(ours)} (${times(ours / cedar)})`,
    baseline: `${micros(cedar)}: Cedar, preparsed`,
    target: "at most 2×",
    met: ours <= 2 * cedar,
  };
}

function onDemo(): Row[] {
  const [header, ...rows] = readFileSync(DEMO_TABLE, "utf8").trim().split("\n");
  const folder = scratch({
    "long.csv": [
      header,
      ...Array(DEMO_ROUNDS + 1)
        .fill(rows)
        .flat(),
    ].join("\n"),
  });
  const { short, long, cedar } = inTurns(3, {
    short: test(".", DEMO_TABLE),
    long: test(".", join(folder, "long.csv"), "--entities", "test/decisions/entities.json"),
    cedar: baseline(".", DEMO_TABLE, DEMO_ROUNDS),
  });
  return [perCell("the demo", (long.seconds - short.seconds) / (DEMO_ROUNDS * rows.length), cedar.seconds)];
}

function onLargeModel(): Row[] {
  const folder = scratch({
    ...MODEL_FILES,
    "sample.csv": table(2000),
    "small.csv": table(10_000),
    "large.csv": table(100_000),
  });
  const { small, large, cedar } = inTurns(3, {
    small: test(folder, "small.csv"),
    large: test(folder, "large.csv"),
    cedar: baseline(folder, "sample.csv", 1),
  });
  return [
    perCell("1,000 policies", (large.seconds - small.seconds) / 90_000, cedar.seconds),
    {
      measure: "100,000 cells over 1,000 policies and 1,000 entities",
      ours: usage(large),
      baseline: `${seconds(cedar.seconds * 100_000)}: Cedar, preparsed, scaled up from 2,000 cells`,
      target: "under 60 s and 500 MB",
      met: large.seconds < 60 && large.megabytes < 500,
    },
    {
      measure: "ten times the cells",
      ours: `${times(large.seconds / small.seconds)} the time, ${times(large.megabytes / small.megabytes)} the memory`,
      baseline: `${usage(small)}: 10,000 cells`,
      target: "about 10× at most",
      met: large.seconds <= 11 * small.seconds && large.megabytes <= 11 * small.megabytes,
    },
  ];
}

export async function run(): Promise<Row[]> {
  return [...onDemo(), ...onLargeModel()];
}
