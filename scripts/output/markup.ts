/** Markdown for a pull request comment or a job summary. */
import { printable } from "../../model/text";

/** GitHub refuses a comment over 65,536 characters. This leaves room for what a job adds. */
const MOST_CHARACTERS = 60_000;
const MOST_ITEMS = 200;

/** Untrusted text as code, in which no markup, link or mention takes effect, even in a table's cell. */
export function code(untrusted: string): string {
  const text = printable(untrusted);
  if (text !== "" && text === text.trim() && !/[`|]/.test(text)) return `\`${text}\``;
  return `<code>${text.replace(/[ -/:-@[-`{-~]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</code>`;
}

/** Untrusted lines as a block of code. An indented block has no fence that a line could close. */
export const codeBlock = (lines: readonly string[]): string =>
  lines
    .map((line) => `    ${printable(line)}`)
    .join("\n")
    .trimEnd();

/** The cells must be Markdown already. */
export function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  return [headings, headings.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** The first items of a list, and a line that owns up to the rest. */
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
