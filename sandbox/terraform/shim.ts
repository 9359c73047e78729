// The `terraform` that children find on PATH. It is a shell script that asks the sandbox what to run, and
// then becomes the real Terraform, so that terminals and signals work as they always do.

import { mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { serveOnLoopback } from "../loopback";
import type { Backends } from "../provider/resource";
import { dataSources, resources } from "../provider/resources";
import { type Provider, startProvider } from "../provider/server";
import { findTerraform, SHIM_FOLDER } from "./binary";
import { type Configuration, readConfiguration } from "./configuration";
import { mirrorFolder } from "./mirror";

interface Shim {
  readonly env: Readonly<Record<string, string>>;
  stop(): void;
}

/** Posts the working directory and the arguments to the sandbox, and prints its answer. */
const ASK_SANDBOX = `
const [url, ...args] = process.argv.slice(1);
require("http")
  .request(url, { method: "POST", agent: false }, (reply) => {
    process.exitCode = reply.statusCode === 200 ? 0 : 1;
    reply.pipe(process.stdout);
  })
  .on("error", () => {
    console.log("the sandbox has stopped");
    process.exitCode = 1;
  })
  .end(JSON.stringify([process.cwd(), ...args]));`;

const quote = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;

const script = (terraform: string, url: string) => `#!/bin/sh
case "$1" in version | -v | -version | --version | fmt) exec ${quote(terraform)} "$@" ;; esac
answer=$(NODE_OPTIONS= ${quote(process.execPath)} -e ${quote(ASK_SANDBOX)} -- ${url} "$@") || {
  printf 'Error: %s\\n' "$answer" >&2
  exit 1
}
eval "$answer"
`;

export async function installShim(root: string, backends: Backends): Promise<Shim> {
  const output = join(root, "cdktf.out");
  const terraform = findTerraform();
  if (!terraform) return { env: { CDKTF_OUTPUT: output }, stop() {} };

  const refusingProvider = await startProvider(backends);
  const providers = new Map<string, Promise<Provider>>();

  const server = await serveOnLoopback(async ({ body }) => {
    const [cwd, ...given]: [string, ...string[]] = JSON.parse(body.toString());
    const { folder: named, args } = readInvocation(cwd, given);
    // Locking asks the registry for the checksums of a provider that is not used here.
    if (args[0] === "providers" && args[1] === "lock") return { status: 200, body: "exit 0" };

    const folder = realpathSync(latestSynthesis(named, output));
    const configuration = readConfiguration(folder);
    refuseUnknownTypes(configuration);
    // On AWS no two deploys fall in one second, and a stack that orders them by their time relies on that.
    if (configuration.readsPlanTime)
      await sleep(Math.max(0, 1000 * Math.floor(backends.watch.lastWriteAt / 1000 + 1) - Date.now()));
    const mirror = mirrorFolder(root, folder, configuration);
    const provider = providers.get(folder) ?? startProvider(backends, folder);
    providers.set(folder, provider);

    const settings = `TF_DATA_DIR=.terraform TF_REATTACH_PROVIDERS=${quote((await provider).reattach)}`;
    const command = [terraform, ...args].map(quote).join(" ");
    return { status: 200, body: `cd ${quote(mirror)} && export ${settings} && exec ${command}` };
  });

  const bin = join(root, SHIM_FOLDER);
  mkdirSync(bin);
  writeFileSync(join(bin, "terraform"), script(terraform, server.url), { mode: 0o755 });

  return {
    env: {
      PATH: `${bin}${delimiter}${process.env.PATH}`,
      TERRAFORM_BINARY_NAME: join(bin, "terraform"),
      CDKTF_OUTPUT: output,
      // These two reach only a Terraform that was started around the shim.
      TF_DATA_DIR: join(root, ".terraform"),
      TF_REATTACH_PROVIDERS: refusingProvider.reattach,
    },
    stop() {
      server.stop();
      refusingProvider.stop();
      for (const provider of providers.values()) void provider.then(({ stop }) => stop());
    },
  };
}

/** cdktf synthesizes into the sandbox, so after it has, `-chdir=cdktf.out/stacks/x` means that copy. */
function latestSynthesis(folder: string, output: string): string {
  const stack = /\/cdktf\.out\/(stacks\/[^/]+)$/.exec(folder)?.[1];
  if (!stack) return folder;
  const writtenAt = (at: string) =>
    statSync(join(at, "cdk.tf.json"), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return writtenAt(join(output, stack)) > writtenAt(folder) ? join(output, stack) : folder;
}

/** Terraform's own message would blame the AWS provider for what only the sandbox lacks. */
function refuseUnknownTypes({ types }: Configuration): void {
  const unknown = [
    ...types.resource.filter((type) => !resources[type]),
    ...types.data.filter((type) => !dataSources[type]),
  ].filter((type) => type.startsWith("aws_"));
  if (unknown.length === 0) return;
  const known = Object.keys(resources).join(", ");
  throw new Error(`The sandbox has no stand-in for ${[...new Set(unknown)].join(", ")}. It has: ${known}.`);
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
