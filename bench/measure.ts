/** What the benchmarks share. Each `*.bench.ts` exports `run(): Promise<Row[]>`. */
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** One line of the table: our figure beside a baseline from the same run. */
export interface Row {
  readonly measure: string;
  readonly ours: string;
  readonly baseline: string;
  readonly target: string;
  /** Whether the target was met. It is absent if there is no target. */
  readonly met?: boolean;
}

export interface Usage {
  readonly seconds: number;
  /** The peak resident size. */
  readonly megabytes: number;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

export const seconds = (value: number): string => `${value.toFixed(value < 10 ? 2 : 1)} s`;
export const megabytes = (value: number): string => `${value.toFixed(value < 10 ? 2 : 0)} MB`;
export const times = (value: number): string => `${value.toFixed(2)}×`;

const folders: string[] = [];
process.on("exit", () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** Makes a folder with these files, which is removed when the process exits. */
export function scratch(files: Readonly<Record<string, string>> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "avp-bench-")));
  folders.push(folder);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/**
 * This script reports a child's peak memory. On Linux it reads /proc, because `maxRSS` starts from the parent's size.
 */
const METER = `process.on("exit", () => {
  const fs = require("fs");
  const status = process.platform === "linux" ? fs.readFileSync("/proc/self/status", "utf8") : "";
  fs.writeFileSync(__dirname + "/peak", /VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? String(process.resourceUsage().maxRSS));
});`;

let meter: string | undefined;

/** Times a whole Node process. Throws unless it ends with `status`. */
export function timeNode(
  args: readonly string[],
  cwd: string,
  status = 0,
  env: Readonly<Record<string, string>> = {},
): Usage & { readonly stdout: string } {
  meter ??= scratch({ "meter.js": METER });
  const start = performance.now();
  const result = spawnSync(process.execPath, ["-r", join(meter, "meter.js"), ...args], {
    cwd,
    env: { ...process.env, ...env },
    encoding: "utf8",
    maxBuffer: Number.POSITIVE_INFINITY,
  });
  const elapsed = (performance.now() - start) / 1000;
  if (result.status !== status) {
    throw new Error(
      `node ${args.join(" ")} ended with ${result.status}\n${result.stderr}${result.stdout.slice(0, 2000)}`,
    );
  }
  return {
    seconds: elapsed,
    megabytes: Number(readFileSync(join(meter, "peak"), "utf8")) / 1024,
    stdout: result.stdout,
  };
}

const AVP = join(__dirname, "../dist/scripts/avp.js");

/** Times the built `avp` command in a folder. */
export const avp = (
  folder: string,
  args: readonly string[],
  status = 0,
  env: Readonly<Record<string, string>> = {},
): ReturnType<typeof timeNode> => timeNode([AVP, ...args], folder, status, env);

/**
 * Returns the median usage of each job. The jobs take turns, so that a slow spell of the machine affects them alike.
 */
export function inTurns<Name extends string>(
  rounds: number,
  jobs: Record<Name, () => Usage>,
): Record<Name, Usage> {
  const names = Object.keys(jobs) as Name[];
  const samples = Array.from({ length: rounds }, () => names.map((name) => jobs[name]()));
  const entries = names.map((name, index) => {
    const of = (key: keyof Usage): number =>
      median(samples.map((round) => round[index]?.[key] ?? Number.NaN));
    return [name, { seconds: of("seconds"), megabytes: of("megabytes") }];
  });
  return Object.fromEntries(entries);
}

/** Compares a job with the same job on a tenth of the input. */
export function growthRow(measure: string, large: Usage, small: Usage): Row {
  const [time, memory] = [large.seconds / small.seconds, large.megabytes / small.megabytes];
  return {
    measure,
    ours: `${seconds(large.seconds)}, ${times(time)}; ${megabytes(large.megabytes)}, ${times(memory)}`,
    baseline: `${seconds(small.seconds)}; ${megabytes(small.megabytes)} for a tenth`,
    target: "at most 10×",
    met: time <= 10 && memory <= 10,
  };
}

/** Compares a job with a simpler one on the same files. `most` is the highest ratio that meets the target. */
export function ratioRow(measure: string, ours: Usage, plain: Usage, plainName: string, most: number): Row {
  return {
    measure,
    ours: `${seconds(ours.seconds)} (${times(ours.seconds / plain.seconds)}), ${megabytes(ours.megabytes)}`,
    baseline: `${seconds(plain.seconds)}, ${plainName}`,
    target: `at most ${most}× and 500 MB`,
    met: ours.seconds <= most * plain.seconds && ours.megabytes < 500,
  };
}
