/** Terraform normalizes every string to Unicode NFC, which can change an id. These forms keep their meaning. */

import { unescape as percentDecode } from "node:querystring";
import type { PrincipalConstraint } from "../cedar";
import { codeOf, rewriteTokens, withUnknownAccents } from "../syntax/lexer";
import { unicodeEscape } from "../text";
import { formatUid } from "../uid";
import { shortHash } from "./policy-names";
import { type Link, linkKey, type Policies, type Policy, SLOTS, type Slot } from "./policy-set";

export function survivesTerraform(text: string): boolean {
  // Go's normalizer also breaks up a long run of combining marks.
  return text === text.normalize() && !/\p{M}{10}/u.test(text);
}

/** Returns the statement with Cedar's escapes in any string that Terraform would change. */
export function deployedText(text: string): string {
  if (survivesTerraform(text)) return text;
  return rewriteTokens(text, ({ kind, text: token }) =>
    kind === "string" && !survivesTerraform(token)
      ? token.replace(/\P{ASCII}/gu, unicodeEscape)
      : token.normalize(),
  );
}

/** Writes JSON, and escapes its non-ASCII characters if Terraform would change them. */
export function deployedJson(value: unknown): string {
  const json = JSON.stringify(value);
  if (survivesTerraform(json)) return json;
  return json.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Finds syntax that Cedar accepts but the provider's parser does not. Cedar's tree drops it, so we read tokens. */
export function unreadableToProvider(
  text: string,
): { what: string; cure: string; offset: number } | undefined {
  const code = codeOf(text);
  for (const [index, { kind, text: token, start: offset }] of code.entries()) {
    if (kind === "string" && token.includes("\n"))
      return { what: "a line break in a string", cure: "write it as \\n", offset };
    if (token === "@" && code[index + 2]?.text !== "(")
      return { what: "an annotation without a value", cure: `write @${code[index + 1]?.text}("")`, offset };
  }
  return undefined;
}

/** A link's ids cannot be escaped, so a link that Terraform would change is deployed as a static policy. */
export function needsStaticForm(link: Link): boolean {
  return SLOTS.some((slot) => !survivesTerraform(link[slot]?.id ?? ""));
}

/** Fills a template's slots from a link, which gives the equivalent static policy. */
export function instantiate(template: Policy, link: Link): Policy {
  const json: Record<Slot, PrincipalConstraint> = { ...template.json };
  for (const slot of SLOTS) {
    const [scope, entity] = [json[slot], link[slot]];
    if (entity && scope.op !== "All") {
      json[slot] =
        scope.op === "is" ? { ...scope, in: { entity } } : ({ op: scope.op, entity } as PrincipalConstraint);
    }
  }
  const text = rewriteTokens(template.text, (token) => {
    const entity = SLOTS.flatMap((slot) => (token.text === `?${slot}` ? (link[slot] ?? []) : []))[0];
    return entity ? formatUid(entity) : token.text;
  });
  return { name: link.name, text, json: { ...template.json, ...json }, slots: [], place: link.place };
}

/** Returns the policies as a store holds them once they are deployed. */
export function asDeployed({ policies, templates, links }: Policies): Policies {
  const madeStatic = links.filter(needsStaticForm).flatMap((link) => {
    const template = templates.find(({ name }) => name === link.template);
    return template ? [instantiate(template, link)] : [];
  });
  const respell = (policy: Policy): Policy => ({ ...policy, text: deployedText(policy.text) });
  return {
    policies: [...policies, ...madeStatic].map(respell),
    templates: templates.map(respell),
    links: links.filter((link) => !needsStaticForm(link)),
  };
}

// The functions below give the keys in Terraform's addresses. Users' state holds those, so they must never change.

/** Returns a hash that changes whenever a policy or a link has to be replaced. */
export function fingerprint(item: Policy | Link): string {
  if ("template" in item) return shortHash(linkKey(item));
  if (!/\P{ASCII}/u.test(item.text)) return shortHash(item.text);
  // Accents in comments are masked, so that saving the file in another encoding does not change the key.
  const text = rewriteTokens(item.text, ({ kind, text }) =>
    kind === "comment" ? withUnknownAccents(text) : text,
  );
  return shortHash(deployedText(text));
}

/** A template keeps its key through edits: replacing it would delete the links that applications made. */
export function keyOf(item: Policy | Link): string {
  const name = keyOfName(item.name);
  return "slots" in item && item.slots.length > 0 ? name : `${name}@${fingerprint(item)}`;
}

/** Percent-encodes every character that could mean something to Terraform, CDKTF or a shell. */
export function keyOfName(name: string): string {
  return name.replace(/^[^A-Za-z0-9]|[^\w./#:-]/gu, (character) =>
    Buffer.from(character).toString("hex").replace(/../g, "%$&"),
  );
}

export function nameInKey(key: string): string {
  return percentDecode(key.replace(/@\w+$/, ""));
}
