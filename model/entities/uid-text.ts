/** Reads an entity that is written as Cedar text, with or without its namespace. */
import { cedar } from "../cedar";
import type { DataPath, Report } from "../data";
import { punctuationHint } from "../files/punctuation";
import { scopeEntity } from "../policies/policy-set";
import { quote } from "../text";
import { cedarString, type EntityUid, formatUid } from "../uid";

const TYPE_AND_STRING = /^\s*((?:[A-Za-z_]\w*\s*::\s*)+)("(?:[^"\\]|\\.)*")\s*$/su;

/** The entity, if the text has the form `Type::"id"`. */
export function parseUid(text: string): EntityUid | undefined {
  const [, path, literal] = (text.length < 10_000 && TYPE_AND_STRING.exec(text)) || [];
  if (!path || !literal) return undefined;
  const type = path.replace(/\s/g, "").slice(0, -2);
  if (!literal.includes("\\")) return { type, id: literal.slice(1, -1) };
  // What an escape means is for Cedar to say.
  const answer = cedar((engine) =>
    engine.policyToJson(`permit (principal == E::${literal}, action, resource);`),
  );
  const id = answer.type === "success" ? scopeEntity(answer.json.principal)?.id : undefined;
  return id === undefined ? undefined : { type, id };
}

/** Puts back a namespace that was left off, where only one can be meant. An unknown type stays as it is. */
export function qualifyUid(
  uid: EntityUid,
  types: Iterable<string>,
  path: DataPath,
  report: Report,
): EntityUid | undefined {
  const known = [...new Set(types)];
  if (known.includes(uid.type)) return uid;
  const matches = known.filter((type) => type.endsWith(`::${uid.type}`));
  if (matches.length <= 1) return { type: matches[0] ?? uid.type, id: uid.id };
  return reportAmbiguous(
    formatUid(uid),
    matches.map((type) => ({ type, id: uid.id })),
    path,
    report,
  );
}

export function reportAmbiguous(
  text: string,
  uids: readonly EntityUid[],
  path: DataPath,
  report: Report,
): undefined {
  report(path, `${quote(text)} is ambiguous`, `write it in full: ${uids.map(formatUid).join(" or ")}`);
}

/** The fix for text that was meant as `Type::"id"`, but is not. */
export function uidHint(text: string): string | undefined {
  const end = text.search(/::(?!\w+::)/);
  if (end < 0) return undefined;
  const id = text.slice(end + 2);
  if (id.startsWith('"')) return "check its quotes and backslashes";
  return punctuationHint(id) ?? `put the id in quotes: ${text.slice(0, end)}::${cedarString(id)}`;
}
