/**
 * A Terraform value is unknown until a deploy. Until then a run of digits stands for it, which Cedar can parse both
 * inside a string and as a number.
 */
import { createHash } from "node:crypto";
import { rewriteTokens } from "../syntax/lexer";
import type { Policy } from "./policy-set";

/** Gives the same digits for the same key. Terraform's addresses hold them, so the derivation must never vary. */
export function digitsFor(key: string): string {
  const hash = createHash("sha256").update(key).digest().readUIntBE(0, 6);
  return `7391${String(hash % 1e11).padStart(11, "0")}`;
}

/** Goes by the digits' form, so a number of the user's own may pass for an unknown. Use it only to be careful. */
export const mayHoldUnknown = (text: string): boolean => /7391\d{11}/.test(text);

export const withUnknownsAs = (mark: string, text: string): string => text.replace(/7391\d{11}/g, () => mark);

/** What Cedar's validator accepts as the argument of each constructor. */
const SAMPLES = new Map([
  ["ip", '"127.0.0.1"'],
  ["decimal", '"0.0"'],
  ["datetime", '"2000-01-01"'],
  ["duration", '"1h"'],
]);

/** The policy as Cedar can validate it: `ip("…")` and its kin get an argument that they accept. */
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
