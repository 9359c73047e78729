/** `--store ID` on `explain`, `diff` and `report`, which adds the links that applications made in a live store. */

import { Option } from "commander";
import { findRuntimeLinks } from "../../analysis/drift/runtime-links";
import type { Model } from "../../model/model";
import type { Link } from "../../model/policies/policy-set";
import { count, printable } from "../../model/text";
import { provable } from "../cli/inputs";
import { note } from "../output/terminal";
import type { StoreFlags } from "./connect";

export const storeLinksOption = (): Option =>
  new Option("--store <id>", "add the links that applications made in this store, given by id or ARN");

export interface WithStoreLinks<Current, Base> {
  readonly model: Current;
  readonly base: Base;
  /** The links that were added to `model`. Their principals and resources may be in no file of entities. */
  readonly links: readonly Link[];
  /** The name of each link that applications made, by its id in the store. */
  readonly namesById: ReadonlyMap<string, string>;
  /** Sentences for a written report: how many links were added, and which were left out. The terminal has had them. */
  readonly notes: readonly string[];
}

/**
 * Returns the model, and the base if there is one, with the store's run-time links added. Without `--store` both
 * come back unchanged, and AWS is not called. Proofs already cover every possible link, so they get none of these.
 */
export async function withStoreLinks<Current extends Model, Base extends Model | undefined = undefined>(
  flags: StoreFlags,
  model: Current,
  base?: Base,
): Promise<WithStoreLinks<Current, Base>> {
  if (flags.store === undefined)
    return { model, base: base as Base, links: [], namesById: new Map(), notes: [] };
  // The SDK is slow to load, and most runs of these commands need none.
  const { withStore }: typeof import("./connect") = require("./connect");
  const { readLinks, readTemplates }: typeof import("./read-store") = require("./read-store");

  return withStore(flags, async ({ api, deployed }) => {
    // Templates are read last, so a link with no template is one that was deleted along with it.
    const store = { id: api.policyStoreId, links: await readLinks(api), templates: await readTemplates(api) };
    const { links, baseLinks, namesById, warnings } = findRuntimeLinks(store, deployed.names, model, base);
    const amount = new Set([...links, ...baseLinks].map(({ name }) => name)).size;
    const summary = `Added ${count(amount, "link")} that applications made in the store ${store.id}`;
    for (const line of [summary, ...warnings.map((each) => `warning: ${each}`)]) note(printable(line));
    return {
      model: withLinks(model, links),
      base: (base && withLinks(base, baseLinks)) as Base,
      links,
      namesById,
      notes: [summary, ...warnings].map((each) => printable(`${each}.`)),
    };
  });
}

function withLinks<Side extends Model>(model: Side, links: readonly Link[]): Side {
  return { ...model, links: [...model.links, ...links], forProofs: provable(model) };
}
