/** Output for GitHub: Markdown for a comment or a job summary, and annotations beside a pull request's lines. */
import { portableRelative } from "../../model/files/discover";
import type { Diagnostic } from "../../model/findings";
import { printable } from "../../model/text";

/** GitHub refuses a comment over 65,536 characters. This leaves room for what a job adds. */
const MOST_CHARACTERS = 60_000;
const MOST_ITEMS = 200;

/**
 * Writes untrusted text as inline code, so that no markup, link or mention in it takes effect, even in a table's cell.
 */
export function code(untrusted: string): string {
  const text = printable(untrusted);
  if (text !== "" && text === text.trim() && !/[`|]/.test(text)) return `\`${text}\``;
  return `<code>${text.replace(/[ -/:-@[-`{-~]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</code>`;
}

/**
 * Writes untrusted lines as an indented block of code. A fenced block would not do, since a line could close the
 * fence.
 */
export const codeBlock = (lines: readonly string[]): string =>
  lines
    .map((line) => `    ${printable(line)}`)
    .join("\n")
    .trimEnd();

/** The cells must be Markdown already. */
export function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  return [headings, headings.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** Renders the first `most` items, and then a line that says how many were left out. */
export function shortened<Item>(
  items: readonly Item[],
  most: number,
  render: (shown: readonly Item[]) => string,
): string {
  const rest = items.length - most;
  const parts = [
    ...(most > 0 ? [render(items.slice(0, most))] : []),
    ...(rest > 0 ? [`…and ${rest.toLocaleString("en-US")} more: \`--format json\` lists them all.`] : []),
  ];
  return parts.join("\n\n");
}

/** Renders with ever shorter lists, until the text fits in a comment. */
export function fitted(render: (most: number) => string): string {
  for (let most = MOST_ITEMS; ; most = Math.floor(most / 2)) {
    const text = render(most);
    if (text.length <= MOST_CHARACTERS || most === 0) return text;
  }
}

type Annotation = Pick<Diagnostic, "severity" | "file" | "line" | "column" | "message" | "hint">;

/** Writes a finding as a workflow command of GitHub Actions. `details` are further lines of its message. */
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
