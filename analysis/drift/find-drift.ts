/** Compares a live store with what it should hold, by meaning. */

import { groupBy } from "../../model/collections";
import { describePlace, Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { instantiate, needsStaticForm } from "../../model/policies/deployed-form";
import { renamedTemplates } from "../../model/policies/moved-templates";
import { nameInDescription } from "../../model/policies/policy-names";
import { type Link, linkKey, type Policies, type Policy } from "../../model/policies/policy-set";
import { parseSchema } from "../../model/schema/load-schema";
import { isDeployable, type Schema, schemaMeanings } from "../../model/schema/schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import type { StoreSettings } from "../../model/stack-record";
import { normalForm } from "../../model/syntax/policy-tree";
import { compareText } from "../../model/text";
import {
  describeLink,
  isProse,
  type LiveLink,
  type LiveStatement,
  type LiveStore,
  liveName,
  managedFirst,
  parseLive,
} from "./live-store";
import { type Pairing, pairBy, patternOf, startPairing } from "./pairing";

export function findDrift(wanted: DesiredState, live: LiveStore): Drift {
  const drift: Drift = {
    missing: [],
    changed: [],
    unmanaged: [],
    runtimeLinks: Object.create(null),
    valuesUnchecked: [],
  };
  compareSettings(wanted, live, drift);
  if (wanted.schema && (isDeployable(wanted.schema) || wanted.validation !== "OFF"))
    compareSchemas(wanted.schema, live.schemaText, drift);

  const templates = compareStatements("template", wanted.templates, live.templates, wanted, drift);
  const templateNames = new Map([...templates.pairs].map(([{ name }, { id }]) => [id, name]));
  const unlinked = compareLinks(wanted, live, templateNames, drift);
  const madeStatic = unlinked.flatMap((link) => {
    const template = needsStaticForm(link) && wanted.templates.find(({ name }) => name === link.template);
    if (template) return instantiate(template, link);
    drift.missing.push({
      kind: "link",
      name: link.name,
      at: describePlace(link.place),
      wanted: describeLink(link, link.template),
    });
    return [];
  });
  compareStatements("policy", [...wanted.policies, ...madeStatic], live.policies, wanted, drift);

  const readable = (list: readonly Difference[]): Difference[] =>
    list
      .map((each) => ({ ...each, wanted: each.wanted && withValuesMarked(each.wanted, wanted.placeholders) }))
      .sort((a, b) => compareText(a.kind, b.kind) || compareText(a.name, b.name));
  const { missing, changed, unmanaged } = drift;
  return {
    ...drift,
    missing: readable(missing),
    changed: readable(changed),
    unmanaged: readable(unmanaged),
    linksAtRisk: countLinksAtRisk(wanted, live, templates.pairs),
  };
}

function withValuesMarked(text: string, placeholders: readonly string[]): string {
  return placeholders.reduce((marked, digits) => marked.replaceAll(digits, () => "${…}"), text);
}

function compareSettings(wanted: DesiredState, live: LiveStore, { changed }: Drift): void {
  for (const name of ["validation", "deletionProtection", "description"] as const) {
    const [ours, theirs] = [wanted[name], live[name] ?? ""].map((value) => value?.toString().normalize());
    if (ours !== undefined && ours !== theirs)
      changed.push({ kind: "setting", name, wanted: ours, live: theirs });
  }
}

function compareSchemas(wanted: Schema, liveText: string, drift: Drift): void {
  const live = parseSchema([new Source("live.json", liveText)], DEFAULT_QUOTAS, new Findings("warning"));
  if (!live) {
    drift.changed.push({ kind: "schema", name: "schema", note: "the store's schema cannot be read" });
    return;
  }
  const [ours, theirs] = [schemaMeanings(wanted), schemaMeanings(live)];
  const notes = [...new Set([...ours.keys(), ...theirs.keys()])].sort().flatMap((name) => {
    if (ours.get(name) === theirs.get(name)) return [];
    return `${name} ${theirs.has(name) ? (ours.has(name) ? "differs" : "is only in the store") : "is not in the store"}`;
  });
  if (notes.length === 0) return;
  drift[theirs.size > 0 ? "changed" : "missing"].push({
    kind: "schema",
    name: "schema",
    note: notes.join("; "),
  });
}

/** What a store should hold. A field that is absent is not compared. */
export interface DesiredState extends Policies, Partial<StoreSettings> {
  readonly schema?: Schema;
  /** The names that Terraform's state or a pull has recorded, by id. */
  readonly knownNames: ReadonlyMap<string, string>;
  /** The statements in Terraform's state, by id. Only these show the text that a Terraform value was deployed with. */
  readonly appliedTexts: ReadonlyMap<string, string>;
  /** The digits that stand for Terraform values. */
  readonly placeholders: readonly string[];
}

export interface Difference {
  readonly kind: "setting" | "schema" | "policy" | "template" | "link" | "identity source";
  readonly name: string;
  /** The id in the store. */
  readonly id?: string;
  /** The file and line of the declaration. */
  readonly at?: string;
  readonly wanted?: string;
  readonly live?: string;
  readonly note?: string;
}

export interface Drift {
  readonly missing: Difference[];
  readonly changed: Difference[];
  readonly unmanaged: Difference[];
  /** How many links applications have made from each declared template. */
  readonly runtimeLinks: Record<string, number>;
  /** How many run-time links the next deploy would delete, by the name that their template was deployed under. */
  readonly linksAtRisk?: Record<string, number>;
  /**
   * The names of the items that match except for their Terraform values, which could not be checked without the state.
   */
  readonly valuesUnchecked: string[];
}

/**
 * Statements are paired by meaning first, since those made in the console have no names. The rest are paired by name,
 * and reported as changed.
 */
function compareStatements(
  kind: "policy" | "template",
  wanted: readonly Policy[],
  live: readonly LiveStatement[],
  { placeholders, knownNames, appliedTexts }: DesiredState,
  drift: Drift,
): Pairing<Policy, LiveStatement> {
  const meanings = new Map<Policy | LiveStatement, string | undefined>([
    ...wanted.map((policy) => [policy, normalForm(policy)] as const),
    ...live.map((each) => [each, each.parsed && normalForm(each.parsed)] as const),
  ]);
  const meaning = (item: Policy | LiveStatement): string | undefined => meanings.get(item);
  const renamed = renamedTemplates(wanted);
  const nameOf = (each: LiveStatement): string => {
    const name = knownNames.get(each.id) ?? liveName(each);
    return renamed.get(name) ?? name;
  };
  const pairing = startPairing(wanted, managedFirst(live, knownNames));
  const liveKey = (each: LiveStatement): string => meaning(each) + nameOf(each);
  pairBy(pairing, (policy) => meaning(policy) + policy.name, liveKey);

  const pattern = (policy: Policy): RegExp | undefined =>
    patternOf(meaning(policy) + policy.name, placeholders);
  const isAsApplied = (each: LiveStatement): boolean => {
    const { parsed } = parseLive({ id: each.id, text: appliedTexts.get(each.id) ?? "" });
    return parsed !== undefined && normalForm(parsed) === meaning(each);
  };
  pairBy(pairing, pattern, (each) => (isAsApplied(each) ? liveKey(each) : undefined));
  const applied = new Set(knownNames.values());
  const unchecked = pairBy(
    pairing,
    (policy) => (applied.has(policy.name) ? undefined : pattern(policy)),
    liveKey,
  );
  drift.valuesUnchecked.push(...unchecked.map(({ name }) => name));

  // Two policies may have swapped their texts. So a live statement whose name is still unpaired is not paired by
  // meaning.
  const names = new Set([...pairing.declared].map(({ name }) => name));
  pairBy(pairing, meaning, (each) => (names.has(nameOf(each)) ? undefined : meaning(each)));

  const declared = ({ name, place, text }: Policy): Difference => ({
    kind,
    name,
    at: describePlace(place),
    wanted: text,
  });
  for (const policy of pairBy(pairing, ({ name }) => name, nameOf)) {
    const partner = pairing.pairs.get(policy);
    drift.changed.push({ ...declared(policy), id: partner?.id, live: partner?.text });
  }
  for (const policy of pairing.declared) drift.missing.push(declared(policy));
  const originals = new Map(
    [...pairing.pairs].map(([{ name }, each]) => [meaning(each), `${name} (${each.id})`]),
  );
  for (const each of pairing.live) {
    const note =
      each.parsed && originals.has(meaning(each)) ? `a copy of ${originals.get(meaning(each))}` : undefined;
    drift.unmanaged.push({ kind, name: nameOf(each), id: each.id, live: each.text, note });
  }
  return pairing;
}

/**
 * Terraform identifies a template by its name. A renamed template is therefore deleted with its links, even if its
 * text is the same.
 */
function countLinksAtRisk(
  wanted: DesiredState,
  live: LiveStore,
  pairs: ReadonlyMap<Policy, LiveStatement>,
): Drift["linksAtRisk"] {
  const counts: [string, number][] = [];
  const kept = new Set([
    ...wanted.templates.map(({ name }) => name),
    ...renamedTemplates(wanted.templates).keys(),
  ]);
  const declared = new Set(wanted.links.map(linkKey));
  const successors = new Map([...pairs].map(([{ name }, { id }]) => [id, name]));
  const links = groupBy(live.links, ({ templateId }) => templateId);
  for (const { id, description } of live.templates) {
    const name =
      wanted.knownNames.get(id) ?? (isProse(description) ? undefined : nameInDescription(description));
    if (name === undefined || kept.has(name)) continue;
    const template = successors.get(id) ?? name;
    const lost = links
      .get(id)
      ?.filter((link) => !wanted.knownNames.has(link.id) && !declared.has(linkKey({ ...link, template })));
    if (lost?.length) counts.push([name, lost.length]);
  }
  return counts.length > 0 ? Object.fromEntries(counts) : undefined;
}

/**
 * Returns the declared links that the store lacks. `templateNames` has the declared templates' names, by id in the
 * store.
 */
function compareLinks(
  wanted: DesiredState,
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

  const originals = new Map(
    [...pairing.pairs].map(([{ name }, link]) => [keyOf(link), `${name} (${link.id})`]),
  );
  const liveTemplateNames = new Map(store.templates.map((each) => [each.id, liveName(each)]));
  for (const link of pairing.live) {
    const [template, original] = [templateNames.get(link.templateId), originals.get(keyOf(link))];
    const recorded = wanted.knownNames.get(link.id);
    // A second copy of a declared link would outlive its removal, so it is drift whoever made it.
    if (template !== undefined && !original && recorded === undefined) {
      drift.runtimeLinks[template] = (drift.runtimeLinks[template] ?? 0) + 1;
      continue;
    }
    const live = describeLink(link, template ?? liveTemplateNames.get(link.templateId) ?? link.templateId);
    const reason = template === undefined ? "its template is unmanaged" : "it is no longer declared";
    const note = original ? `a copy of ${original}` : reason;
    drift.unmanaged.push({ kind: "link", name: recorded ?? live, id: link.id, note });
  }
  return [...pairing.declared];
}
