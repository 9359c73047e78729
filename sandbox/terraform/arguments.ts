import { resolve } from "node:path";

interface Invocation {
  /** The folder that holds the configuration. */
  readonly folder: string;
  /** Terraform's arguments, without -chdir and without those that choose a backend. */
  readonly args: readonly string[];
}

const TAKES_VALUE = /^--?(out|backend-config)$/;
const CHOOSES_BACKEND = /^--?(backend-config=|migrate-state$|force-copy$)/;
const NAMES_STATE_FILE = /^--?(state|state-out|backup)(=|$)/;

export function readInvocation(cwd: string, given: readonly string[]): Invocation {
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
