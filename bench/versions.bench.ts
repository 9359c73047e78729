/** Runs the lifecycle tests on other versions of Terraform and of the real provider, and a deploy by cdktn's own CLI. */
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { installRealTools } from "../scripts/demo/real-tools";
import { type Row, scratch } from "./measure";

const ROOT = resolve(__dirname, "..");
const SUITES = ["constructs/deploy", "constructs/upgrade", "constructs/refactors", "rollout/api"];
const [PINNED, NEWER] = ["6.25.0", "6.46.0"];

export async function run(): Promise<Row[]> {
  const pinned = installRealTools();
  const newer = join(installFromConda(`terraform-provider-aws=${NEWER}`), "plugins");
  const terraform = (version: string): string =>
    join(installFromConda(`terraform=${version}`), "bin/terraform");
  return [
    runLifecycleTests(`Terraform 1.5.7, provider ${PINNED}`, terraform("1.5.7"), pinned),
    runLifecycleTests(`Terraform 1.15.5, provider ${NEWER}`, terraform("1.15.5"), newer),
    runLifecycleTests(`OpenTofu 1.11.5, provider ${PINNED}`, "tofu", pinned),
    deployWithCdktn(newer),
  ];
}

function installFromConda(spec: string): string {
  const prefix = join(scratch(), "tools");
  const args = ["create", "-yq", "-p", prefix, "--override-channels", "-c", "conda-forge", spec];
  execFileSync("micromamba", args, { stdio: ["ignore", 2, 2] });
  return prefix;
}

function runLifecycleTests(measure: string, program: string, pluginDir: string): Row {
  const { stdout, stderr, status } = spawnSync("npm", ["run", "-s", "test:real", "--", "--json", ...SUITES], {
    cwd: ROOT,
    env: { ...process.env, TERRAFORM_BINARY_NAME: program, REAL_PLUGIN_DIR: pluginDir },
    encoding: "utf8",
    maxBuffer: Number.POSITIVE_INFINITY,
  });
  if (status !== 0) console.error(stderr);
  const { numPassedTests, numFailedTests } = JSON.parse(stdout);
  return row(measure, `${numPassedTests} passed, ${numFailedTests} failed`, status);
}

function deployWithCdktn(pluginDir: string): Row {
  const app = readFileSync(join(ROOT, "test/install/app/main.ts"), "utf8")
    .replace('from "cdktf";', 'from "cdktn";')
    .replace('"cdktf-verified-permissions"', '"cdktf-verified-permissions/cdktn"')
    .replaceAll("@cdktf/provider-aws", "@cdktn/provider-aws")
    .replace("app.synth", `stack.addOverride("terraform.required_providers.aws.version", "${NEWER}");\n$&`);
  const folder = scratch({
    "package.json": "{}",
    "cdktf.json": JSON.stringify({ language: "typescript", app: "npx tsx main.ts", sendCrashReports: false }),
    "main.ts": app,
  });
  // cdktn's CLI needs a later Node than this package does.
  const env = { ...process.env, PATH: `${installFromConda("nodejs=24")}/bin:${process.env.PATH}` };
  const sh = (script: string) => spawnSync("sh", ["-c", script], { cwd: folder, env, encoding: "utf8" });
  const tarball = execFileSync("npm", ["pack", "-s", "--pack-destination", folder], {
    cwd: ROOT,
    encoding: "utf8",
  });
  const deploy = "npx cdktn deploy --auto-approve --skip-provider-lock && npx avp smoke && npx avp drift";
  const peers = "cdktn@0.24.0 @cdktn/provider-aws@25.5.0 constructs@10.7";
  const { stdout, stderr, status } = sh(
    `npm install ./${tarball.trim().split("\n").at(-1)} ${peers} cdktn-cli@0.24.0 tsx && npx avp init &&
    npx avp sandbox --real-provider --plugin-dir '${pluginDir}' -- sh -c '${deploy}'`,
  );
  if (status !== 0) console.error(stdout + stderr);
  const tally = /\d+ passed, \d+ failed/.exec(stdout)?.[0] ?? "no deploy";
  return row(`cdktn 0.24.0 with its CLI and @cdktn/provider-aws 25.5.0, provider ${NEWER}`, tally, status);
}

function row(measure: string, ours: string, status: number | null): Row {
  return { measure, ours, baseline: "", target: "none failed", met: status === 0 };
}
