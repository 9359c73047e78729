/** Small helpers for the words that we show to people. */
import { closest, distance } from "fastest-levenshtein";

// Control characters, line separators, and the marks that reorder the text around them.
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Escapes a character as Cedar does, such as `\u{1b}`. */
export function unicodeEscape(character: string): string {
  return `\\u{${character.codePointAt(0)?.toString(16)}}`;
}

/** Escapes untrusted text into one line that is safe for a terminal or a log. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, unicodeEscape);
}

/** Escapes what is not in Unicode's composed form, so that two texts that differ do not look the same. */
export function showingAccents(text: string): string {
  return text.replace(/\P{M}\p{M}*/gu, (letter) =>
    letter.normalize() === letter ? letter : letter.replace(/\P{ASCII}/gu, unicodeEscape),
  );
}

/** Works like `JSON.stringify`, but also writes a bigint with all its digits. */
export function exactJson(value: unknown, indent?: number): string {
  try {
    return JSON.stringify(value, undefined, indent);
  } catch {
    const mark = `bigint ${Math.random()} `;
    const marked = JSON.stringify(
      value,
      (_, inner) => (typeof inner === "bigint" ? mark + inner : inner),
      indent,
    );
    return marked.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1");
  }
}

/** Writes JSON that is safe for a terminal or a log. `JSON.stringify` alone lets some control characters through. */
export function printableJson(value: unknown, indent?: number): string {
  return exactJson(value, indent).replace(UNPRINTABLE, (character) =>
    character === "\n" ? character : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function count(amount: number, singular: string, plural = `${singular}s`): string {
  // The first `toLocaleString` loads the locale's data, which every synth would wait for.
  const digits = Number.isInteger(amount) && amount < 1000 ? String(amount) : amount.toLocaleString("en-US");
  return `${digits} ${amount === 1 ? singular : plural}`;
}

export function shorten(text: string, most = 80): string {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}

export function quote(text: string): string {
  return `"${shorten(text)}"`;
}

/** Returns a hint for an unknown word: the nearest known word, or else a list of the known ones. */
export function suggest(word: string, known: Iterable<string>): string | undefined {
  const names = [...new Set(known)];
  if (names.length === 0) return undefined;
  const wanted = shorten(word).normalize().toLowerCase();
  const folded = names.map((name) => name.normalize().toLowerCase());
  const nearest = closest(wanted, folded);
  if (distance(wanted, nearest) <= Math.max(2, wanted.length / 3)) {
    return `did you mean ${quote(names[folded.indexOf(nearest)] ?? nearest)}?`;
  }
  return `expected one of: ${names.slice(0, 8).join(", ")}${names.length > 8 ? ", …" : ""}`;
}

/** Orders by code unit, which unlike `localeCompare` is the same on every machine. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** Returns a hint if the text starts with a character that a word processor or a web page put there. */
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

export function isTypoOf(word: string, written: string, edits: number): boolean {
  if (Math.abs(written.length - word.length) > edits || written.length < 2) return false;
  const letters = (text: string): string => [...text].sort().join("");
  return distance(word, written) <= edits || letters(word) === letters(written);
}
