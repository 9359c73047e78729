/** The keys of policies in Terraform's addresses. Users' state holds them, so they must never vary. */
import { unescape as percentDecode } from "node:querystring";
import { rewriteTokens, withUnknownAccents } from "../syntax/lexer";
import { deployedText } from "./deployed-form";
import { shortHash } from "./policy-names";
import { type Link, linkKey, type Policy } from "./policy-set";

/** Changes whenever a policy or a link has to be made anew. */
export function fingerprint(item: Policy | Link): string {
  if ("template" in item) return shortHash(linkKey(item));
  if (!/\P{ASCII}/u.test(item.text)) return shortHash(item.text);
  // A code page leaves the accents of a comment unknown, and how a file was saved must change no key.
  const text = rewriteTokens(item.text, ({ kind, text }) =>
    kind === "comment" ? withUnknownAccents(text) : text,
  );
  return shortHash(deployedText(text));
}

/** A template keeps its key through edits: replacing it would delete the links that applications made. */
export function keyOf(item: Policy | Link): string {
  // Only characters that mean nothing to Terraform, CDKTF or a shell's quotes are kept.
  const name = item.name.replace(/^[^A-Za-z0-9]|[^\w./#:-]/gu, (character) =>
    Buffer.from(character).toString("hex").replace(/../g, "%$&"),
  );
  return "slots" in item && item.slots.length > 0 ? name : `${name}@${fingerprint(item)}`;
}

export function nameInKey(key: string): string {
  return percentDecode(key.replace(/@\w+$/, ""));
}
