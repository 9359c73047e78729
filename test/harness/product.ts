/** The package's constructs and commands, from this checkout or from a release, run in this process. */
import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Command } from "commander";
import type * as Constructs from "../../constructs";

export const THIS_CHECKOUT = resolve(__dirname, "../..");

/** Puts the source of a commit in a folder, with this checkout's dependencies. */
export function checkOut(commit: string, folder: string): string {
  mkdirSync(folder, { recursive: true });
  const archive = execFileSync("git", ["archive", commit], { cwd: THIS_CHECKOUT, maxBuffer: 2 ** 28 });
  execFileSync("tar", ["-x", "-C", folder], { input: archive });
  symlinkSync(join(THIS_CHECKOUT, "node_modules"), join(folder, "node_modules"));
  return folder;
}

export class Product {
  readonly constructs: typeof Constructs;

  constructor(private readonly root = THIS_CHECKOUT) {
    this.constructs = require(join(root, "constructs/index.ts"));
  }

  /** Runs a subcommand with `--format json`. A process for each run would spend its time loading Cedar and Z3. */
  async avp<Json>(name: string, ...args: string[]): Promise<Json> {
    const { command }: { command: Command } = require(join(this.root, `scripts/commands/${name}.ts`));
    const [{ stdout, stderr }, writes] = [process, [process.stdout.write, process.stderr.write] as const];
    let output = "";
    stdout.write = ((text: string, done?: () => void) => {
      output += text;
      done?.();
      return true;
    }) as typeof stdout.write;
    stderr.write = () => true;
    try {
      await command.parseAsync([...args, "--format", "json"], { from: "user" });
      return JSON.parse(output);
    } finally {
      [stdout.write, stderr.write] = writes;
      process.exitCode = undefined;
    }
  }
}
