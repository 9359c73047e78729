/**
 * The `terraform` that commands find on PATH is a shell script. It asks the sandbox what to run, and then replaces
 * itself with the real Terraform, so that terminals and signals work as usual.
 */

import { mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { basename, delimiter, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Environment } from "../environment";
import { serveOnLoopback } from "../loopback";
import type { WriteWatch } from "../write-watch";
import { findProgram, SHIM_FOLDER } from "./binary";
import { type Configuration, readConfiguration } from "./configuration";
import { mirrorFolder, type Overrides, writeOverride } from "./mirror";

export const PROVIDER_ADDRESSES = [
  "registry.terraform.io/hashicorp/aws",
  "registry.opentofu.org/hashicorp/aws",
];

/** One run of Terraform that a command in the sandbox has asked for. */
interface Command {
  readonly terraform: string;
  readonly command: string;
  readonly folder: string;
  /** The mirror of `folder`, in which Terraform will run. */
  readonly mirror: string;
  readonly configuration: Configuration;
  /** The caller's own `AWS_*` variables. */
  readonly env: Environment;
}

/** A mode gives Terraform its AWS provider, which is either the stand-in or the real one. */
export interface ProviderMode {
  /** In `env`, undefined removes a variable. `hint` is printed if the command fails. */
  prepare(command: Command): Promise<Overrides & { readonly env: Environment; readonly hint?: string }>;
  stop(): void;
}

/**
 * This script posts the program, the working directory, the AWS variables and the arguments, and prints the answer.
 */
const ASK_SANDBOX = `
const [url, terraform, ...args] = process.argv.slice(1);
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => /^AWS_\\w+$/.test(name)));
require("http")
  .request(url, { method: "POST", agent: false }, (reply) => {
    process.exitCode = reply.statusCode === 200 ? 0 : 1;
    reply.pipe(process.stdout);
  })
  .on("error", () => {
    console.log("the sandbox has stopped");
    process.exitCode = 1;
  })
  .end(JSON.stringify([terraform, process.cwd(), env, ...args]));`;

const quote = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;

const script = (terraform: string, url: string) => `#!/bin/sh
case "$1" in version | -v | -version | --version | fmt) exec ${quote(terraform)} "$@" ;; esac
answer=$(NODE_OPTIONS= ${quote(process.execPath)} -e ${quote(ASK_SANDBOX)} -- ${url} ${quote(terraform)} "$@") || {
  printf 'Error: %s\\n' "$answer" >&2
  exit 1
}
eval "$answer"
`;

interface ShimOptions {
  readonly root: string;
  readonly terraform: string;
  readonly mode: ProviderMode;
  readonly watch: WriteWatch;
}

/** Writes the shim, and returns the variables that make commands find it. */
export async function installShim(options: ShimOptions): Promise<{ env: Environment; stop(): void }> {
  const { root, terraform } = options;
  const server = await serveOnLoopback(async ({ body }) => ({
    status: 200,
    body: await shellCommand(JSON.parse(body.toString()), options),
  }));
  const bin = join(root, SHIM_FOLDER);
  mkdirSync(bin);
  const programs = { tofu: findProgram("tofu"), terraform, [basename(terraform)]: terraform };
  for (const [name, program] of Object.entries(programs)) {
    if (program) writeFileSync(join(bin, name), script(program, server.url), { mode: 0o755 });
  }
  const env = {
    PATH: `${bin}${delimiter}${process.env.PATH}`,
    TERRAFORM_BINARY_NAME: join(bin, basename(terraform)),
  };
  return { env, stop: server.stop };
}

async function shellCommand(
  [terraform, cwd, env, ...given]: [string, string, Environment, ...string[]],
  { root, mode, watch }: ShimOptions,
): Promise<string> {
  const { folder: named, args } = readInvocation(cwd, given);
  const [command = ""] = args;
  // Locking asks the registry for checksums, and its result would be thrown away with the sandbox.
  if (command === "providers" && args[1] === "lock") return "exit 0";
  const folder = realpathSync(latestSynthesis(named, join(root, "cdktf.out")));
  const configuration = readConfiguration(folder);
  // A stack that orders its deploys by time needs each in a different second, which AWS is slow enough to ensure.
  if (configuration.readsPlanTime)
    await sleep(Math.max(0, 1000 * Math.floor(watch.lastWriteAt / 1000 + 1) - Date.now()));
  const mirror = mirrorFolder(root, folder);
  const prepared = await mode.prepare({ terraform, command, folder, mirror, configuration, env });
  writeOverride(root, folder, configuration, prepared);
  const settings = Object.entries({ ...prepared.env, TF_DATA_DIR: ".terraform" }).map(([name, value]) =>
    value === undefined ? `unset ${name}` : `export ${name}=${quote(value)}`,
  );
  const line = [terraform, ...args].map(quote).join(" ");
  const run = prepared.hint
    ? `{ ${line} || { echo ${quote(prepared.hint)} >&2; exit 1; }; }`
    : `exec ${line}`;
  return [`cd ${quote(mirror)}`, ...settings, run].join(" && ");
}

/**
 * cdktf synthesizes into the sandbox. So `-chdir=cdktf.out/stacks/x` means the sandbox's copy, if that one is
 * newer.
 */
function latestSynthesis(folder: string, output: string): string {
  const stack = /\/cdktf\.out\/(stacks\/[^/]+)$/.exec(folder)?.[1];
  if (!stack) return folder;
  const writtenAt = (at: string) =>
    statSync(join(at, "cdk.tf.json"), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return writtenAt(join(output, stack)) > writtenAt(folder) ? join(output, stack) : folder;
}

interface Invocation {
  /** The folder that holds the configuration. */
  readonly folder: string;
  /** Terraform's arguments, without -chdir and without those that choose a backend. */
  readonly args: readonly string[];
}

const TAKES_VALUE = /^--?(out|backend-config)$/;
const CHOOSES_BACKEND = /^--?(backend-config=|migrate-state$|force-copy$)/;
const NAMES_STATE_FILE = /^--?(state|state-out|backup)(=|$)/;

function readInvocation(cwd: string, given: readonly string[]): Invocation {
  const chdir = /^-chdir=(.+)/s.exec(given[0] ?? "")?.[1];
  const folder = resolve(cwd, chdir ?? ".");
  const rest = given.slice(chdir ? 1 : 0);
  const args: string[] = [];
  for (let next = rest.shift(); next !== undefined; next = rest.shift()) {
    const arg = TAKES_VALUE.test(next) ? `${next}=${rest.shift() ?? ""}` : next;
    if (NAMES_STATE_FILE.test(arg)) throw new Error(`${arg} is refused: the sandbox keeps its own state`);
    if (CHOOSES_BACKEND.test(arg)) continue;
    // A plan file belongs where the user asked for it, not in the mirror.
    const planFile = /^--?out=(.+)/s.exec(arg)?.[1];
    args.push(planFile ? `-out=${resolve(folder, planFile)}` : arg);
  }
  return { folder, args };
}
