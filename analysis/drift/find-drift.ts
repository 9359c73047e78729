import { describePlace, Source } from "../../model/files/source";
import { Findings } from "../../model/findings";
import { instantiate, needsStaticForm } from "../../model/policies/deployed-form";
import { parseSchema } from "../../model/schema/load-schema";
import type { Schema } from "../../model/schema/schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { compareText } from "../../model/text";
import type { Difference, Drift, Wanted } from "./difference";
import { compareLinks } from "./links";
import { describeLink, type LiveStore } from "./live-store";
import { schemaMeanings } from "./meaning";
import { compareStatements } from "./statements";

export function findDrift(wanted: Wanted, live: LiveStore): Drift {
  const drift: Drift = {
    missing: [],
    changed: [],
    unmanaged: [],
    runtimeLinks: Object.create(null),
    valuesUnchecked: [],
  };
  compareSettings(wanted, live, drift);
  if (wanted.schema) compareSchemas(wanted.schema, live.schemaText, drift);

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
  return { ...drift, missing: readable(missing), changed: readable(changed), unmanaged: readable(unmanaged) };
}

function withValuesMarked(text: string, placeholders: readonly string[]): string {
  return placeholders.reduce((marked, digits) => marked.replaceAll(digits, () => "${…}"), text);
}

function compareSettings(wanted: Wanted, live: LiveStore, { changed }: Drift): void {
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
