import { unicodeEscape } from "../text";

/** The fix for text that starts with something a word processor or a web page put there. */
export function punctuationHint(text: string): string | undefined {
  const first = text.charAt(0);
  if (/[“”„‘’«»]/.test(first)) return 'replace the curly quotes with straight double quotes (")';
  if (text.startsWith("```")) return "remove the lines of the Markdown fence";
  if (first === "'") return 'use double quotes ("), not single ones';
  if (/[\u00a0\u200b-\u200f\u2060\ufeff]/.test(first)) {
    return `remove the invisible character ${unicodeEscape(first)}`;
  }
  return undefined;
}
