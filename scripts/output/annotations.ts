/** Findings as the workflow commands that GitHub Actions shows beside a pull request's lines. */
import { portableRelative } from "../../model/files/discover";
import type { Diagnostic } from "../../model/findings";
import { printable } from "../../model/text";

type Annotation = Pick<Diagnostic, "severity" | "file" | "line" | "column" | "message" | "hint">;

/** `details` are further lines of the message. */
export function asAnnotation(
  { severity, file, line, column, message, hint }: Annotation,
  command: string,
  details: readonly string[] = [],
): string {
  // GitHub wants the path from the repository's root, wherever the step runs.
  const path = portableRelative(process.env.GITHUB_WORKSPACE || ".", file);
  const lines = [message, ...details, ...(hint ? [`hint: ${hint}`] : [])].map((text) => escaped(text, /%/g));
  return `::${severity} file=${escaped(path, /[%:,]/g)},line=${line},col=${column},title=avp ${command}::${lines.join("%0A")}`;
}

function escaped(text: string, marks: RegExp): string {
  return printable(text).replace(marks, (mark) => encodeURIComponent(mark));
}
