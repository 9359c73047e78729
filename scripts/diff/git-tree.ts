/** Copies files out of a commit. It changes neither the work tree nor the index. */

import { spawnSync } from "node:child_process";
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, posix, resolve } from "node:path";
import { portableRelative } from "../../model/files/discover";
import { CouldNotRun } from "../cli/failure";

const SYMLINK = "120000";
const SUBMODULE = "160000";

interface Entry {
  readonly mode: string;
  readonly object: string;
}

export class GitTree {
  /** The commit's files, by their path from the repository's root. */
  private readonly entries = new Map<string, Entry>();

  /** Opens a ref of the current repository. Returns nothing if there is no such ref. */
  static at(ref: string): GitTree | undefined {
    const revision = (name: string): string | undefined =>
      tryGit(["rev-parse", "--verify", "--quiet", "--end-of-options", name])?.toString().trim();
    // The ref is resolved in two steps, because `^{commit}` would become part of the pattern in a ref such as
    // `:/message`.
    const object = revision(ref);
    const commit = object && revision(`${object}^{commit}`);
    if (!commit || !/^[0-9a-f]+$/.test(commit)) return undefined;
    const root = git(["rev-parse", "--show-toplevel"]).toString().replace(/\n$/, "");
    return new GitTree(ref, realpathSync(root), commit);
  }

  private constructor(
    private readonly ref: string,
    private readonly root: string,
    private readonly commit: string,
  ) {
    for (const line of git(["ls-tree", "-r", "-z", "--full-tree", commit]).toString().split("\0")) {
      const [, mode, object, path] = /^(\d+) \w+ (\w+)\t(.+)$/s.exec(line) ?? [];
      if (mode && object && path && !path.split(/[/\\]/).includes(".."))
        this.entries.set(path, { mode, object });
    }
  }

  /** Converts a path to one from the repository's root. Returns nothing for a path outside the repository. */
  locate(path: string): string | undefined {
    const absolute = resolve(path);
    // The path may reach the repository through a symbolic link, so each of its parents is resolved in turn.
    for (let above = absolute; ; above = dirname(above)) {
      if (tryRealpath(above) === this.root) return portableRelative(above, absolute);
      if (above === dirname(above)) return undefined;
    }
  }

  /** Lists the files below the current folder that differ from the commit, including untracked ones. */
  changedFiles(): string[] {
    const lists = [
      git(["--no-optional-locks", "diff", "--name-only", "--no-renames", "--relative", "-z", this.commit]),
      git(["ls-files", "--others", "--exclude-standard", "-z"]),
    ];
    return lists.flatMap((list) => list.toString().split("\0")).filter(Boolean);
  }

  /** Copies these paths into a folder, along with everything that their symbolic links point to. */
  copy(paths: readonly string[], folder: string): void {
    const wanted = new Set(paths);
    const files = new Map<string, Entry>();
    const links = new Map<string, string>();
    for (const path of wanted) {
      for (const [name, entry] of this.entries) {
        const isAbove = path.startsWith(`${name}/`);
        if (!isAbove && name !== path && path !== "" && !name.startsWith(`${path}/`)) continue;
        if (entry.mode === SUBMODULE) throw this.unreadable(name, "is a submodule");
        if (entry.mode !== SYMLINK) files.set(name, entry);
        else {
          const target = links.get(name) ?? this.targetOf(name, entry);
          links.set(name, target);
          const next = isAbove ? posix.join(target, path.slice(name.length + 1)) : target;
          // A link that points into itself makes ever longer paths. This stops following it, and the file reader
          // reports the loop.
          if (next.length < 1000) wanted.add(next);
        }
      }
    }
    const place = (name: string): string => {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      return join(folder, name);
    };
    const contents = readObjects([...files.values()]);
    for (const [index, name] of [...files.keys()].entries())
      writeFileSync(place(name), contents[index] ?? "");
    // Symbolic links are created last, so that no file is written through one.
    for (const [name, target] of links) symlinkSync(join(folder, target), place(name));
  }

  private targetOf(name: string, entry: Entry): string {
    const written = String(readObjects([entry])[0]);
    const target = isAbsolute(written) ? this.locate(written) : posix.join(posix.dirname(name), written);
    if (target === undefined || target.split("/")[0] === "..") {
      throw this.unreadable(name, "is a link that leads out of the repository");
    }
    return target.replace(/^\.\/?$|\/$/, "");
  }

  private unreadable(name: string, reason: string): CouldNotRun {
    return new CouldNotRun(
      `${this.ref}:${name} ${reason}, so git cannot say what it held`,
      "put the old files in a folder, and pass that as --base",
    );
  }
}

function readObjects(entries: readonly Entry[]): Buffer[] {
  const output = git(["cat-file", "--batch"], entries.map(({ object }) => `${object}\n`).join(""));
  let offset = 0;
  return entries.map(({ object }) => {
    const start = output.indexOf("\n", offset) + 1;
    const size = Number(output.toString("latin1", offset, start).split(" ")[2]);
    if (Number.isNaN(size)) throw new CouldNotRun(`git lacks the object ${object}`, "fetch the base in full");
    offset = start + size + 1;
    return output.subarray(start, start + size);
  });
}

function tryGit(args: readonly string[], input?: string): Buffer | undefined {
  const { status, stdout } = spawnSync("git", args, { input, maxBuffer: 2 ** 30 });
  return status === 0 ? stdout : undefined;
}

function git(args: readonly string[], input?: string): Buffer {
  const output = tryGit(args, input);
  if (!output) throw new CouldNotRun(`git ${args.join(" ")} failed`, "run it yourself to see why");
  return output;
}

function tryRealpath(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    return undefined;
  }
}
