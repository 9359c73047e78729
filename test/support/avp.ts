import { execFile } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./files";

export const AVP = join(ROOT, "dist/scripts/avp.js");

/** Runs the built command. `json` parses what it printed. */
export function avp(args: string[], cwd = ROOT, env: Record<string, string | undefined> = {}) {
  return run(process.execPath, [AVP, ...args], cwd, env);
}

export function run(
  command: string,
  args: string[],
  cwd = ROOT,
  env: Record<string, string | undefined> = {},
) {
  return new Promise<{
    status: number;
    stdout: string;
    stderr: string;
    readonly json: ReturnType<typeof JSON.parse>;
  }>((resolve) => {
    const options = { cwd, env: { ...process.env, ...env }, maxBuffer: 2 ** 28 };
    execFile(command, args, options, (error, stdout, stderr) => {
      const result = { status: error ? Number(error.code ?? -1) : 0, stdout, stderr };
      resolve(Object.defineProperty(result, "json", { get: () => JSON.parse(stdout) }) as never);
    });
  });
}
