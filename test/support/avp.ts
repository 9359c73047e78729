import { execFile } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./files";

export const AVP = join(ROOT, "dist/scripts/avp.js");

type Environment = Record<string, string | undefined>;

interface Finished {
  status: number;
  stdout: string;
  stderr: string;
  /** Standard output, parsed. */
  readonly json: ReturnType<typeof JSON.parse>;
}

const finished = (status: number, stdout: string, stderr: string) =>
  Object.defineProperty({ status, stdout, stderr }, "json", { get: () => JSON.parse(stdout) }) as Finished;

/** Runs the built command in a process of its own. */
export function avp(args: string[], cwd = ROOT, env: Environment = {}) {
  return run(process.execPath, [AVP, ...args], cwd, env);
}

export function run(command: string, args: string[], cwd = ROOT, env: Environment = {}) {
  return new Promise<Finished>((resolve) => {
    const options = { cwd, env: { ...process.env, ...env }, maxBuffer: 2 ** 28 };
    execFile(command, args, options, (error, stdout, stderr) =>
      resolve(finished(error ? Number(error.code ?? -1) : 0, stdout, stderr)),
    );
  });
}

let lastRun: Promise<unknown> = Promise.resolve();

/**
 * Runs a subcommand in this process, which saves loading Cedar and Z3 again for each run. Runs take turns, since they
 * share the folder, the environment and the output streams. Use `avp` for usage errors, and for a run that
 * reads Terraform's state from a sandbox in this process, which would deadlock.
 */
export function avpInProcess(
  [name, ...args]: string[],
  cwd = ROOT,
  env: Environment = {},
): Promise<Finished> {
  const result = lastRun.then(async () => {
    const { command } = require(`../../scripts/commands/${name}.ts`);
    const { reportFailure } = require("../../scripts/cli/failure");
    const [output, folderBefore] = [{ stdout: "", stderr: "" }, process.cwd()];
    const spies = (["stdout", "stderr"] as const).map((stream) =>
      jest.spyOn(process[stream], "write").mockImplementation((text, done) => {
        output[stream] += text;
        if (typeof done === "function") (done as () => void)();
        return true;
      }),
    );
    const environment = jest.replaceProperty(process, "env", { ...process.env, ...env });
    process.chdir(cwd);
    try {
      await command.exitOverride().parseAsync(args, { from: "user" }).catch(reportFailure);
      return finished(Number(process.exitCode ?? 0), output.stdout, output.stderr);
    } finally {
      process.exitCode = undefined;
      process.chdir(folderBefore);
      environment.restore();
      for (const spy of spies) spy.mockRestore();
    }
  });
  lastRun = result.catch(() => {});
  return result;
}
