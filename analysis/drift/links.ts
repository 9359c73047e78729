import { type Link, linkKey } from "../../model/policies/policy-set";
import type { Drift, Wanted } from "./difference";
import { describeLink, type LiveLink, type LiveStore, liveName, managedFirst } from "./live-store";
import { patternOf } from "./meaning";
import { pairBy, startPairing } from "./pairing";

/** Returns the wanted links that the store lacks. `templateNames` has the declared templates, by live id. */
export function compareLinks(
  wanted: Wanted,
  store: LiveStore,
  templateNames: ReadonlyMap<string, string>,
  drift: Drift,
): Link[] {
  const keyOf = (link: LiveLink): string | undefined => {
    const template = templateNames.get(link.templateId);
    return template === undefined ? undefined : linkKey({ ...link, template });
  };
  const pairing = startPairing(wanted.links, managedFirst(store.links, wanted.knownNames));
  pairBy(pairing, linkKey, keyOf);
  pairBy(
    pairing,
    (link) => patternOf(linkKey(link) + link.name, wanted.placeholders),
    (link) => `${keyOf(link)}${wanted.knownNames.get(link.id)}`,
  );
  const applied = new Set(wanted.knownNames.values());
  const unchecked = pairBy(
    pairing,
    (link) => (applied.has(link.name) ? undefined : patternOf(linkKey(link), wanted.placeholders)),
    keyOf,
  );
  drift.valuesUnchecked.push(...unchecked.map(({ name }) => name));

  const twins = new Map([...pairing.pairs].map(([{ name }, link]) => [keyOf(link), `${name} (${link.id})`]));
  const strangers = new Map(store.templates.map((each) => [each.id, liveName(each)]));
  for (const link of pairing.live) {
    const [template, twin] = [templateNames.get(link.templateId), twins.get(keyOf(link))];
    const recorded = wanted.knownNames.get(link.id);
    // A second copy of a declared link would outlive its removal, so it is drift whoever made it.
    if (template !== undefined && !twin && recorded === undefined) {
      drift.runtimeLinks[template] = (drift.runtimeLinks[template] ?? 0) + 1;
      continue;
    }
    const live = describeLink(link, template ?? strangers.get(link.templateId) ?? link.templateId);
    const reason = template === undefined ? "its template is unmanaged" : "it is no longer declared";
    const note = twin ? `a copy of ${twin}` : reason;
    drift.unmanaged.push({ kind: "link", name: recorded ?? live, id: link.id, note });
  }
  return [...pairing.wanted];
}
