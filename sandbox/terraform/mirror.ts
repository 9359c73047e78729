// Terraform runs in a mirror of the user's folder, made of symbolic links. It sees their files, but what
// it writes (state, lock file, .terraform) and our backend override stay in the sandbox, even after a crash.
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type { Backend, Configuration } from "./configuration";

/** Override files apply in name order, and ours must be the last. */
const OVERRIDE_FILE = "~sandbox_override.tf.json";
const TERRAFORMS_OWN = /^\.terraform($|\.)|\.tfstate($|\.)/;

const digest = (value: unknown) =>
  createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 16);

const baseOf = (root: string, folder: string): string => join(root, "mirrors", digest(folder));

export interface Overrides {
  /** Maps some of the configuration's backends to their replacements. Every other backend becomes a local one. */
  readonly backends?: ReadonlyMap<Backend, Backend>;
  /** More blocks for the override file. */
  readonly override?: object;
}

/** Brings the mirror of `folder` up to date, and returns its path. */
export function mirrorFolder(root: string, folder: string): string {
  const base = baseOf(root, folder);
  const mirror = join(base, folder);
  mkdirSync(mirror, { recursive: true });
  // Parent folders are mirrored too, for paths such as "../modules/store". The system's temporary folder is left out,
  // since it can be huge.
  for (let level = folder; ; level = dirname(level)) {
    linkEntries(level, join(base, level));
    if (dirname(level) === level || dirname(level) === tmpdir()) break;
  }
  return mirror;
}

function linkEntries(from: string, to: string): void {
  const wanted = new Set(listIfAllowed(from).filter((name) => !TERRAFORMS_OWN.test(name)));
  for (const entry of readdirSync(to, { withFileTypes: true })) {
    const stillWanted = wanted.delete(entry.name);
    if (!stillWanted && entry.isSymbolicLink()) rmSync(join(to, entry.name));
  }
  for (const name of wanted) symlinkSync(join(from, name), join(to, name));
}

function listIfAllowed(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

export function writeOverride(
  root: string,
  folder: string,
  configuration: Configuration,
  overrides: Overrides,
): void {
  const inSandbox = (real: Backend): Backend =>
    overrides.backends?.get(real) ?? {
      type: "local",
      config: { path: join(root, "states", `${digest(identify(real, folder))}.tfstate`) },
    };
  const own = inSandbox(configuration.backend);
  const sources = [...configuration.remoteStates].map(([name, real]) => {
    const { type: backend, config } = inSandbox(real);
    return [name, { backend, config }];
  });
  const blocks = {
    ...overrides.override,
    terraform: { backend: { [own.type]: own.config } },
    ...(sources.length > 0 && { data: { terraform_remote_state: Object.fromEntries(sources) } }),
  };
  const base = baseOf(root, folder);
  mkdirSync(join(root, "states"), { recursive: true });
  // The file is renamed into place, because another Terraform may be reading the folder.
  writeFileSync(join(base, OVERRIDE_FILE), JSON.stringify(blocks));
  renameSync(join(base, OVERRIDE_FILE), join(base, folder, OVERRIDE_FILE));
}

/**
 * Returns the settings that identify a backend's state. They are the same in a stack and in the stacks that read
 * its state.
 */
function identify({ type, config }: Backend, folder: string): unknown {
  if (type === "local") return resolve(folder, String(config.path ?? "terraform.tfstate"));
  const { bucket, key, prefix, path, address, organization, workspaces } = config;
  const place = [bucket, key, prefix, path, address, organization, workspaces];
  return place.some(Boolean) ? [type, ...place] : folder;
}
