import { stringify } from "yaml";
import { describeLink, type LiveStore } from "../../analysis/drift/live-store";
import { ADOPTION_FILE, type Adoption, formatAdoption } from "../../model/adoption";
import { wholeFile } from "../../model/files/source";
import { LIMITS } from "../../model/limits";
import { fingerprint, needsStaticForm, survivesTerraform } from "../../model/policies/deployed-form";
import { type Values, withPlaceholders } from "../../model/policies/fill-values";
import { fixedPart, type Link, type Policy } from "../../model/policies/policy-set";
import { compareText } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { type PulledStatement, pullStatements, slug, UniqueNames } from "./pulled-statements";

export interface PulledFiles {
  /** Each file's text, by its path below the output folder. */
  readonly files: ReadonlyMap<string, string>;
  readonly adoption: Adoption;
  readonly linkCount: number;
  readonly warnings: readonly string[];
}

/** Turns a live store into model files. Wherever the store has one of `values`, the files get its `${name}`. */
export function pullFiles(store: LiveStore, values: Values = {}): PulledFiles {
  const names = new UniqueNames();
  const statements = pullStatements([...store.templates, ...store.policies], names, values);
  const warnings = statements.flatMap(warningsOf);
  const unfilled = (uid?: EntityUid): EntityUid | undefined =>
    uid && { ...uid, id: withPlaceholders(uid.id, values) };
  const links = pullLinks(
    {
      ...store,
      links: store.links.map((link) => ({
        ...link,
        principal: unfilled(link.principal),
        resource: unfilled(link.resource),
      })),
    },
    new Map(statements.map(({ live, name }) => [live.id, name])),
    names,
    warnings,
  );

  const items: [string, Policy | Link][] = [
    ...statements.flatMap(({ live, policy }): [string, Policy][] => (policy ? [[live.id, policy]] : [])),
    ...links,
  ];
  const adoption: Adoption = {
    policyStoreId: store.id,
    validation: store.validation,
    deletionProtection: store.deletionProtection,
    description: store.description || undefined,
    tags: Object.fromEntries(Object.entries(store.tags).filter(([key]) => !key.startsWith("aws:"))),
    imports: Object.fromEntries(
      items.map(([id, item]) => [item.name, { id, fingerprint: fingerprint(item) }]),
    ),
  };
  const files = new Map([
    ["schema/schema.json", `${JSON.stringify(JSON.parse(store.schemaText), undefined, 2)}\n`],
    ...statements.map(({ path, text }) => [`policies/${path}`, text] as const),
    ...(links.size > 0 ? [linksFile([...links.values()])] : []),
    [ADOPTION_FILE, formatAdoption(adoption)],
  ]);
  return { files, adoption, linkCount: links.size, warnings };
}

function warningsOf({ live, policy, name, path }: PulledStatement): string[] {
  if (!policy) return [`policies/${path} is written as it is, but we cannot parse it: avp check says why`];
  if (policy.slots.length > 0 || survivesTerraform(live.text) || survivesTerraform(fixedPart(policy.json)))
    return [];
  return [`adoption will replace ${name} with a copy, since Terraform misreads the accents in its scope`];
}

/** Names the store's links, and returns them by their id in the store. */
function pullLinks(
  store: LiveStore,
  templateNames: ReadonlyMap<string, string>,
  names: UniqueNames,
  warnings: string[],
): Map<string, Link> {
  const described = store.links.flatMap((live) => {
    const template = templateNames.get(live.templateId);
    return template === undefined ? [] : { live, template, label: describeLink(live, template) };
  });
  const links = new Map<string, Link>();
  for (const { live, template, label } of described.sort((a, b) =>
    compareText(a.label + a.live.id, b.label + b.live.id),
  )) {
    const { principal, resource, serviceName } = live;
    const name = names.take(
      serviceName?.slice(0, 140) ?? (slug([template, principal?.id, resource?.id].join(" ")) || "link"),
    );
    const link = { name, template, principal, resource, place: wholeFile(name) };
    if (!needsStaticForm(link)) links.set(live.id, link);
    else warnings.push(`the link ${label} is left out, since Terraform would change the accents of its id`);
  }
  return links;
}

function linksFile(links: readonly Link[]): readonly [string, string] {
  const entries = links.map(({ name, template, principal, resource }) => [
    name,
    { template, principal: principal && formatUid(principal), resource: resource && formatUid(resource) },
  ]);
  const yaml = stringify(Object.fromEntries(entries), { lineWidth: 0 });
  if (Buffer.byteLength(yaml) <= LIMITS.yamlBytes) return ["policies/links.yaml", yaml];
  return ["policies/links.json", `${JSON.stringify(Object.fromEntries(entries), undefined, 2)}\n`];
}
