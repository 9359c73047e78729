/** Findings as the workflow commands that GitHub Actions shows beside a pull request's lines. */
import { portableRelative } from "../../model/files/discover";
import type { Diagnostic } from "../../model/findings";
import { printable } from "../../model/text";

export function asAnnotation({ severity, file, line, column, message, hint }: Diagnostic): string {
  // GitHub wants the path from the repository's root, wherever the step runs.
  const path = portableRelative(process.env.GITHUB_WORKSPACE || ".", file);
  const lines = [message, ...(hint ? [`hint: ${hint}`] : [])].map((text) => escaped(text, /%/g));
  return `::${severity} file=${escaped(path, /[%:,]/g)},line=${line},col=${column},title=avp check::${lines.join("%0A")}`;
}

function escaped(text: string, marks: RegExp): string {
  return printable(text).replace(marks, (mark) => encodeURIComponent(mark));
}
