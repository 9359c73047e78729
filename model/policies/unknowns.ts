/**
 * A Terraform value is unknown until a deploy. Until then a run of digits stands for it, which Cedar can parse both
 * inside a string and as a number.
 */
import { createHash } from "node:crypto";
import { rewriteTokens } from "../syntax/lexer";
import type { Policy } from "./policy-set";

/** Derives placeholder digits from a key. Terraform's addresses hold them, so this must never change. */
export function digitsFor(key: string): string {
  const hash = createHash("sha256").update(key).digest().readUIntBE(0, 6);
  return `7391${String(hash % 1e11).padStart(11, "0")}`;
}

/** Tests only the digits' form, so a user's own number can match. Use it only where a false match is safe. */
export const mayHoldUnknown = (text: string): boolean => /7391\d{11}/.test(text);

export const withUnknownsAs = (mark: string, text: string): string => text.replace(/7391\d{11}/g, () => mark);

/** What Cedar's validator accepts as the argument of each constructor. */
const SAMPLES = new Map([
  ["ip", '"127.0.0.1"'],
  ["decimal", '"0.0"'],
  ["datetime", '"2000-01-01"'],
  ["duration", '"1h"'],
]);

/** Gives `ip("…")` and the like a sample argument in place of a Terraform value, so that Cedar can validate them. */
export function withSampleArguments(policy: Policy, unknowns: readonly string[]): Policy {
  const holdsOne = (text: string): boolean => unknowns.some((digits) => text.includes(digits));
  if (!holdsOne(policy.text)) return policy;
  const before: string[] = [];
  const text = rewriteTokens(policy.text, (token) => {
    const sample = before.at(-1) === "(" && holdsOne(token.text) && SAMPLES.get(before.at(-2) ?? "");
    before.push(token.text);
    return sample || token.text;
  });
  return { ...policy, text };
}
