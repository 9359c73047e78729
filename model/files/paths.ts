import { relative, sep } from "node:path";

/** The way from one path to another, with forward slashes on every system. */
export function portableRelative(from: string, to: string): string {
  return relative(from, to).replaceAll(sep, "/");
}
