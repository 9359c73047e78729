/** Whole processes, with validation on, beside AWS's own library for the CDK. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { modelFiles } from "./large-model";
import {
  growthRow,
  inTurns,
  megabytes,
  type Row,
  scratch,
  seconds,
  timeNode,
  times,
  type Usage,
} from "./measure";
import { bareCedarApp, cdktfApp, ourApp, theirApp } from "./synth/apps";

export async function run(): Promise<Row[]> {
  const apps = { ours: ourApp(), theirs: theirApp() };
  return [
    ...besideEmptyApp(apps.ours),
    ...beside(apps, 5),
    ...beside(apps, 1000),
    withAuthorizer(apps.ours),
    growth(apps.ours),
  ];
}

function besideEmptyApp(ourScript: string): Row[] {
  const folder = scratch(modelFiles(5));
  const job = (app: string) => () => timeNode([app], folder);
  const { ours, empty, cedar } = inTurns(9, {
    ours: job(ourScript),
    empty: job(cdktfApp()),
    cedar: job(bareCedarApp()),
  });
  const row = (measure: string, usage: Usage) => ({
    measure,
    ours: `${seconds(usage.seconds)}, ${times(usage.seconds / empty.seconds)}`,
    baseline: `${seconds(empty.seconds)} for an empty CDKTF app`,
  });
  return [
    { ...row("time, 5 policies", ours), target: "at most 1.5×", met: ours.seconds <= 1.5 * empty.seconds },
    { ...row("time, an empty app and one call of Cedar's validator on 5 policies", cedar), target: "" },
  ];
}

function beside(apps: Record<"ours" | "theirs", string>, size: number): Row[] {
  const folder = scratch(modelFiles(size));
  const { ours, theirs } = inTurns(5, {
    ours: () => timeNode([apps.ours], folder),
    theirs: () => timeNode([apps.theirs], folder),
  });
  expectPolicies(size, join(folder, "ours/stacks/bench/cdk.tf.json"));
  expectPolicies(size, join(folder, "theirs/bench.template.json"));
  const [speed, share] = [theirs.seconds / ours.seconds, ours.megabytes / theirs.megabytes];
  const least = size < 1000 ? 5 : 10;
  const policies = `${size.toLocaleString("en-US")} policies`;
  return [
    {
      measure: `time, ${policies}`,
      ours: `${seconds(ours.seconds)}, ${times(speed)} as fast`,
      baseline: `${seconds(theirs.seconds)} with AWS's library`,
      target: `at least ${least}× as fast`,
      met: speed >= least,
    },
    {
      measure: `peak memory, ${policies}`,
      ours: `${megabytes(ours.megabytes)}, ${times(share)}`,
      baseline: `${megabytes(theirs.megabytes)} with AWS's library`,
      target: "at most 0.5×",
      met: share <= 0.5,
    },
  ];
}

function withAuthorizer(plainApp: string): Row {
  const [folder, app] = [scratch(modelFiles(1000)), ourApp(100)];
  const { ours, plain } = inTurns(7, {
    ours: () => timeNode([app], folder),
    plain: () => timeNode([plainApp], folder),
  });
  return {
    measure: "time, 1,000 policies and an authorizer of 100 routes",
    ours: `${seconds(ours.seconds)}, ${times(ours.seconds / plain.seconds)}`,
    baseline: `${seconds(plain.seconds)} without the authorizer`,
    target: "at most 2×",
    met: ours.seconds <= 2 * plain.seconds,
  };
}

function growth(app: string): Row {
  const job = (size: number): (() => Usage) => {
    const folder = scratch(modelFiles(size));
    return () => timeNode([app], folder);
  };
  const { small, large } = inTurns(3, { small: job(1000), large: job(10_000) });
  return growthRow("10,000 policies", large, small);
}

/** A synth that left policies out would win unfairly. */
function expectPolicies(size: number, output: string): void {
  const found = new Set(readFileSync(output, "utf8").match(/document-\d+/g)).size;
  if (found !== size) throw new Error(`${output} holds ${found} policies, and not ${size}`);
}
