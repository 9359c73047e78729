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

/** Brings the mirror of `folder` up to date, and returns its path. */
export function mirrorFolder(root: string, folder: string, configuration: Configuration): string {
  const base = join(root, "mirrors", digest(folder));
  const mirror = join(base, folder);
  mkdirSync(mirror, { recursive: true });
  // The parents are mirrored too, for paths such as "../modules/store". The crowded temporary folder is not.
  for (let level = folder; ; level = dirname(level)) {
    linkEntries(level, join(base, level));
    if (dirname(level) === level || dirname(level) === tmpdir()) break;
  }
  mkdirSync(join(root, "states"), { recursive: true });
  // Renamed into place, because another Terraform may be reading the folder.
  writeFileSync(join(base, OVERRIDE_FILE), JSON.stringify(override(root, folder, configuration)));
  renameSync(join(base, OVERRIDE_FILE), join(mirror, OVERRIDE_FILE));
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

function override(root: string, folder: string, { backend, remoteStates }: Configuration): object {
  const local = (real: Backend) => ({
    path: join(root, "states", `${digest(identify(real, folder))}.tfstate`),
  });
  const sources = [...remoteStates].map(([name, real]) => [name, { backend: "local", config: local(real) }]);
  return {
    terraform: { backend: { local: local(backend) } },
    ...(sources.length > 0 && { data: { terraform_remote_state: Object.fromEntries(sources) } }),
  };
}

/** The settings that say which state a backend holds. A stack and the stacks that read it agree on them. */
function identify({ type, config }: Backend, folder: string): unknown {
  if (type === "local") return resolve(folder, String(config.path ?? "terraform.tfstate"));
  const { bucket, key, prefix, path, address, organization, workspaces } = config;
  const place = [bucket, key, prefix, path, address, organization, workspaces];
  return place.some(Boolean) ? [type, ...place] : folder;
}
