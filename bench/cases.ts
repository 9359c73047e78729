/** Runs many seeded cases on all cores. CDKTF and Cedar never free what they have made, so each process runs only some. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { scratch } from "./measure";

const CASES_A_PROCESS = 500;

export const sum = <Item>(items: readonly Item[], of: (item: Item) => number): number =>
  items.reduce((total, item) => total + of(item), 0);

export const amount = (value: number): string => value.toLocaleString("en-US");

/** Calls the export `name` of `file` with each seed, a folder of its own and `args`. `BENCH_CASES` shortens a run. */
export async function casesInProcesses<Result>(
  file: string,
  name: string,
  wanted: number,
  ...args: string[]
): Promise<Result[]> {
  const count = Math.min(wanted, Number(process.env.BENCH_CASES ?? wanted));
  const results: Result[][] = [];
  const starts = Array.from(
    { length: Math.ceil(count / CASES_A_PROCESS) },
    (_, index) => index * CASES_A_PROCESS,
  ).entries();
  const work = async (): Promise<void> => {
    for (const [index, start] of starts) {
      const child = fork(
        __filename,
        [file, name, String(start), String(Math.min(count, start + CASES_A_PROCESS)), ...args],
        { serialization: "advanced" },
      );
      child.on("message", (part: Result[]) => {
        results[index] = part;
      });
      const [status] = await once(child, "close");
      if (status !== 0) throw new Error(`the cases from ${start} ended with status ${status}`);
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  return results.flat();
}

async function runPart([file = "", name = "", start, end, ...args]: readonly string[]): Promise<void> {
  const [results, folder]: [unknown[], string] = [[], scratch()];
  for (let seed = Number(start); seed < Number(end); seed++)
    results.push(await require(file)[name](seed, folder, ...args));
  process.send?.(results, () => process.exit());
}

if (require.main === module) void runPart(process.argv.slice(2));
