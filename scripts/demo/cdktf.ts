import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { RunResult, Sandbox } from "../../sandbox";
import { CouldNotRun } from "../cli/failure";
import { note } from "../output/terminal";

type Outputs = Readonly<Record<string, string | undefined>>;

/** The demo is the built-in dev stage, whatever stages.yaml says. */
const DEV_STAGE = { STAGE: "dev", STAGES_FILE: "" };

/** Runs the real `cdktf deploy` of main.ts into the sandbox, and gives the stack's outputs. */
export async function deploy(sandbox: Sandbox, isVerbose: boolean): Promise<Outputs> {
  const file = join(sandbox.directory, "outputs.json");
  const program = require.resolve("cdktf-cli/bundle/bin/cdktf");
  const args = [program, "deploy", "--auto-approve", "--outputs-file", file, "--skip-provider-lock"];
  const options = { env: DEV_STAGE, output: isVerbose ? "inherit" : "capture" } as const;
  summarize("cdktf deploy", await sandbox.run(process.execPath, args, options), /Apply complete!.*/);
  const [outputs = {}]: Outputs[] = Object.values(JSON.parse(readFileSync(file, "utf8")));
  return outputs;
}

/** Checks that a second plan is empty, and that a destroy leaves no store. */
export async function planAndDestroy(sandbox: Sandbox, isVerbose: boolean): Promise<void> {
  const cwd = join(sandbox.directory, "cdktf.out/stacks/financial-app-dev");
  const terraform = (...args: string[]): Promise<RunResult> =>
    sandbox.run("terraform", [...args, "-no-color"], { cwd, output: isVerbose ? "inherit" : "capture" });
  summarize("a second plan", await terraform("plan", "-detailed-exitcode"), /No changes\..*/);
  summarize("terraform destroy", await terraform("destroy", "-auto-approve"), /Destroy complete!.*/);
  if (sandbox.service.stores.length > 0) throw new CouldNotRun("the destroy left a store behind");
}

function summarize(what: string, { status, stdout, stderr }: RunResult, summary: RegExp): void {
  const log = stripVTControlCharacters(stdout + stderr).replaceAll("\r", "");
  if (status !== 0) {
    note(log);
    throw new CouldNotRun(`${what} ended with status ${status}`);
  }
  const provider = /Installed (hashicorp\/aws v[\d.]+)/.exec(log)?.[1];
  for (const line of [provider && `Provider: ${provider}`, summary.exec(log)?.[0]]) if (line) note(line);
}

/** Runs main.ts alone, which needs no Terraform. */
export function synthesize(): void {
  const output = mkdtempSync(join(tmpdir(), "avp-demo-"));
  try {
    const env = { ...process.env, ...DEV_STAGE, CDKTF_OUTDIR: output };
    const { status } = spawnSync(process.execPath, ["--import", "tsx", "main.ts"], { env, stdio: "inherit" });
    if (status !== 0) throw new CouldNotRun("main.ts could not be synthesized");
  } finally {
    rmSync(output, { recursive: true, force: true });
  }
}
