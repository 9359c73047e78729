import type { Place } from "../../model/files/source";
import { type Link, linkKey, type Policies, type Policy } from "../../model/policies/policy-set";
import { normalForm } from "../../model/syntax/policy-tree";
import { compareText } from "../../model/text";

/** A policy, template or link that differs between two versions. */
export interface Edit {
  readonly name: string;
  readonly kind: "policy" | "template" | "link";
  /** `reworded` means that only layout, comments or annotations changed. `unchanged` means that only the schema did. */
  readonly change: "added" | "removed" | "edited" | "reworded" | "unchanged";
  /** The item's place in today's files, or in the base's if it was removed. */
  readonly place: Place;
}

type Item = Policy | Link;

export function editsBetween(base: Policies, head: Policies): Edit[] {
  const [before, after] = [byName(base), byName(head)];
  return [...new Map([...before, ...after])]
    .flatMap(([name, item]) => {
      const change = changeBetween(before.get(name), after.get(name));
      return change ? [{ name, kind: kindOf(item), change, place: item.place }] : [];
    })
    .sort((a, b) => compareText(a.name, b.name));
}

function byName({ policies, templates, links }: Policies): Map<string, Item> {
  return new Map([...policies, ...templates, ...links].map((item) => [item.name, item]));
}

export function kindOf(item: Item): Edit["kind"] {
  if ("template" in item) return "link";
  return item.slots.length > 0 ? "template" : "policy";
}

function changeBetween(before: Item | undefined, after: Item | undefined): Edit["change"] | undefined {
  if (!before || !after) return before ? "removed" : "added";
  const wording = (item: Item): string => ("template" in item ? linkKey(item) : item.text);
  const meaning = (item: Item): string => ("template" in item ? linkKey(item) : normalForm(item));
  if (wording(before) === wording(after)) return undefined;
  return meaning(before) === meaning(after) ? "reworded" : "edited";
}
