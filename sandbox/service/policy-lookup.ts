// Policies and templates may have a name, which is unique in their store and works in place of the id.
import { conflict, notFound, type ResourceType } from "./service-errors";

interface Named {
  readonly id: string;
  readonly name?: string;
}

export function lookUp<T extends Named>(items: ReadonlyMap<string, T>, idOrName: string): T | undefined {
  if (!idOrName.startsWith("name/")) return items.get(idOrName);
  return [...items.values()].find(({ name }) => name === idOrName);
}

export function demand<T extends Named>(
  type: ResourceType,
  items: ReadonlyMap<string, T>,
  idOrName: string,
): T {
  const found = lookUp(items, idOrName);
  if (!found) throw notFound(type, idOrName);
  return found;
}

/** An omitted name stays as it was, and an empty one is removed. */
export function chooseName(
  type: ResourceType,
  items: ReadonlyMap<string, Named>,
  wanted: string | undefined,
  current?: Named,
): string | undefined {
  if (!wanted) return wanted === undefined ? current?.name : undefined;
  const holder = lookUp(items, wanted);
  if (holder && holder.id !== current?.id) throw conflict(`The name ${wanted} is taken`, type, holder.id);
  return wanted;
}
