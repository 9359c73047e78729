/** `npm run bench [NAME…]`: runs every benchmark, or those named, and prints one table. */
import { readdirSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { bundle } from "../scripts/build/bundle";
import { muteSdkNotice } from "../scripts/output/terminal";
import type { Row } from "./measure";

async function main(): Promise<void> {
  const known = readdirSync(__dirname).flatMap((file) => /^(.+)\.bench\.ts$/.exec(file)?.[1] ?? []);
  const asked = process.argv.slice(2);
  const unknown = asked.filter((name) => !known.includes(name));
  if (unknown.length > 0)
    throw new Error(`No benchmark is called ${unknown.join(", ")}. There are: ${known.join(", ")}.`);

  muteSdkNotice();
  bundle();
  const lines = ["| Benchmark | Measure | Ours | Baseline | Target | Met |", "|---|---|---|---|---|---|"];
  for (const name of asked.length > 0 ? asked : known) {
    console.error(`Running ${name}`);
    const { run }: { run(): Promise<Row[]> } = require(`./${name}.bench`);
    for (const { measure, ours, baseline, target, met } of await run()) {
      lines.push(
        `| ${[name, measure, ours, baseline, target, met === undefined ? "" : met ? "yes" : "**no**"].join(" | ")} |`,
      );
      console.error(`  ${lines.at(-1)}`);
    }
  }
  const machine = `${cpus().length} × ${cpus()[0]?.model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  console.log(`Node ${process.versions.node} on ${process.platform}, ${machine}\n\n${lines.join("\n")}`);
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
