/** Writes counterexamples as decision tables, each of which fails until the policies are mended. */

import { join } from "node:path";
import { stringify } from "yaml";
import { type Example, holdsBigint, withValueLabels } from "../../analysis/prove/example";
import type { InvariantProof } from "../../analysis/prove/invariants";
import { mapValues } from "../../model/collections";
import type { Model } from "../../model/model";
import { shortHash } from "../../model/policies/policy-names";
import type { Policy } from "../../model/policies/policy-set";
import { printable } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { note } from "../output/terminal";
import { writeAllNew } from "../output/write-files";

const YAML_STYLE = { aliasDuplicateObjects: false, lineWidth: 0 };

export function saveCounterexamples(proofs: readonly InvariantProof[], model: Model, folder: string): void {
  const files = new Map<string, string>();
  for (const { invariant, examples } of proofs) {
    const stem = /^[a-z\d][a-z\d-]*$/.test(invariant.name)
      ? invariant.name
      : `${invariant.name.replace(/\W+/g, "-").slice(0, 60)}-${shortHash(invariant.name)}`;
    for (const [index, example] of examples.entries()) {
      const path = join(folder, `${stem}${index > 0 ? `.${index + 1}` : ""}.yaml`);
      if (holdsBigint(example))
        note(printable(`warning: ${path} is not saved: a table cannot hold a number past 2^53`));
      else files.set(path, stringify(withValueLabels(tableOf(invariant, example), model), YAML_STYLE));
    }
  }
  writeAllNew(files);
  for (const path of files.keys()) note(printable(`Wrote ${path}`));
}

function tableOf(
  { name, json }: Policy,
  { principal, action, resource, context, entities, links }: Example,
): object {
  const texts = (uids: Record<string, EntityUid | undefined>): object =>
    mapValues(uids, (uid) => uid && formatUid(uid));
  const filled = links.map((link, index) => [
    `linked-${index + 1}`,
    { template: link.template, ...texts({ principal: link.principal, resource: link.resource }) },
  ]);
  return {
    entities: entities.map(({ uid, attrs, parents, tags }) => ({
      uid: formatUid(uid),
      attrs,
      parents: parents.map(formatUid),
      tags,
    })),
    links: links.length > 0 ? Object.fromEntries(filled) : undefined,
    cases: [
      {
        name,
        ...texts({ principal, action, resource }),
        context,
        expect: json.effect === "permit" ? "ALLOW" : "DENY",
      },
    ],
  };
}
