/** Gets HashiCorp's provider and moto for this repository's own runs. */
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { findProgram } from "../../sandbox/terraform/binary";
import { CouldNotRun } from "../cli/failure";
import { note } from "../output/terminal";

const ROOT = resolve(__dirname, "../..");
const ENVIRONMENT = "test/real/environment.yml";
const PREFIX = join(ROOT, ".tools/real");

/** Installs the pinned tools unless they are there, and adds them to PATH. Gives the mirror that has the provider. */
export function installRealTools(): string {
  const [wanted, receipt] = [readFileSync(join(ROOT, ENVIRONMENT), "utf8"), join(PREFIX, "environment.yml")];
  const isInstalled =
    existsSync(join(PREFIX, "plugins")) && (!existsSync(receipt) || readFileSync(receipt, "utf8") === wanted);
  if (!isInstalled) {
    if (!findProgram("micromamba")) {
      throw new CouldNotRun(
        "micromamba is not on PATH, so the AWS provider and moto cannot be installed",
        `get it from https://mamba.readthedocs.io, or run: conda env create -p .tools/real -f ${ENVIRONMENT}`,
      );
    }
    note("Installing the AWS provider, moto and OpenTofu into .tools/real, which takes about 2 GB");
    rmSync(PREFIX, { recursive: true, force: true });
    const args = ["create", "--yes", "--quiet", "--prefix", PREFIX, "--file", ENVIRONMENT];
    if (spawnSync("micromamba", args, { cwd: ROOT, stdio: ["ignore", 2, 2] }).status !== 0) {
      rmSync(PREFIX, { recursive: true, force: true });
      throw new CouldNotRun(`micromamba could not install ${ENVIRONMENT}`);
    }
    writeFileSync(receipt, wanted);
  }
  process.env.PATH = [join(PREFIX, "bin"), process.env.PATH].join(delimiter);
  return join(PREFIX, "plugins");
}
