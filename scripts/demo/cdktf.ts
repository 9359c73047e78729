import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { Sandbox } from "../../sandbox";
import { CouldNotRun } from "../cli/failure";
import { note } from "../output/terminal";

type Outputs = Readonly<Record<string, string | undefined>>;

/** The demo is the built-in dev stage, whatever stages.yaml says. */
const DEV_STAGE = { STAGE: "dev", STAGES_FILE: "" };

/** Runs the real `cdktf deploy` of main.ts into the sandbox, and gives the stack's outputs. */
export async function deploy(sandbox: Sandbox, isVerbose: boolean): Promise<Outputs> {
  const file = join(sandbox.directory, "outputs.json");
  const args = ["deploy", "--auto-approve", "--skip-provider-lock", "--outputs-file", file];
  const { status, stdout, stderr } = await sandbox.run(
    process.execPath,
    [require.resolve("cdktf-cli/bundle/bin/cdktf"), ...args],
    {
      env: DEV_STAGE,
      output: isVerbose ? "inherit" : "capture",
    },
  );
  const log = stripVTControlCharacters(stdout + stderr).replaceAll("\r", "");
  if (status !== 0) {
    note(log);
    throw new CouldNotRun(`cdktf deploy ended with status ${status}`);
  }
  note(/Apply complete!.*/.exec(log)?.[0] ?? "Deployed.");
  const [outputs = {}]: Outputs[] = Object.values(JSON.parse(readFileSync(file, "utf8")));
  return outputs;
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
