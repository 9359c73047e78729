/** The names by which applications may call a schema's types and actions. The client and `avp types` share them. */
import { baseName, formatUid } from "../uid";
import type { Action, EntityType, Schema } from "./schema";

export function entityTypeSpellings({ entityTypes }: Schema): Map<string, EntityType> {
  return spellings([...entityTypes.values()], ({ name }) => [name, baseName(name)]);
}

/** Groups are left out, since no request names one. */
export function actionSpellings({ actions }: Schema): Map<string, Action> {
  const askable = [...actions.values()].filter(
    ({ principalTypes, resourceTypes }) => principalTypes.length > 0 && resourceTypes.length > 0,
  );
  return spellings(askable, ({ uid }) => [formatUid(uid), uid.id]);
}

/** Each item by its full name, and by its short one where that can mean nothing else. */
function spellings<Item>(
  items: readonly Item[],
  namesOf: (item: Item) => [full: string, short: string],
): Map<string, Item> {
  const uses = new Map<string, number>();
  for (const name of items.flatMap(namesOf)) uses.set(name, (uses.get(name) ?? 0) + 1);
  return new Map(
    items.flatMap((item) => {
      const [full, short] = namesOf(item);
      return (uses.get(short) === 1 ? [short, full] : [full]).map((name) => [name, item] as const);
    }),
  );
}
