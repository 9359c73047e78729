/** Reads a solution back as Cedar's values and entities. What the query left open gets the plainest value. */

import { distinct } from "../../../model/collections";
import {
  type CedarRecord,
  type CedarValue,
  CONSTRUCTORS,
  canonical,
  type Entity,
  mentionedUids,
} from "../../../model/entities/entity";
import { ancestorTypes, idsOf, type RecordType, type ValueType } from "../../../model/schema/schema";
import { baseName, type EntityUid, formatUid } from "../../../model/uid";
import { ORDINARY_DATE, solvedText } from "./extensions";
import { STRINGS } from "./literals";
import type { Assignment } from "./smt";
import { leavesOf, NAMES } from "./symbols";
import type { UnknownData } from "./unknown-data";

/** Looks up the solved value of a named function, for one entity or set member. */
type ValueLookup = (name: string) => bigint | undefined;

export class ConcreteData {
  /** The text chosen for each number, keyed by entity type or by `STRINGS`. */
  private readonly texts = new Map<string, Map<bigint | undefined, string>>();

  /** `strings` holds the texts already chosen to satisfy `like` patterns. */
  constructor(
    private readonly data: UnknownData,
    private readonly assignment: Assignment,
    strings: ReadonlyMap<bigint, string>,
  ) {
    for (const [number, text] of strings) this.textsOf(STRINGS).set(number, text);
    for (const { type, text, term } of data.literals.unknowns) {
      const [texts, number] = [this.textsOf(type), assignment.valueFor(term)];
      if (!texts.has(number)) texts.set(number, text);
    }
  }

  uid(type: string, name: string): EntityUid {
    return { type, id: this.textOf(type, this.at()(NAMES.part(name, 0))) };
  }

  record(type: RecordType, name: string, source = this.at()): CedarRecord {
    const entries = [...type.attributes].flatMap(([key, attribute]) => {
      const field = NAMES.field(name, key);
      const isPresent = attribute.required || source(NAMES.presence(field)) === 1n;
      return isPresent ? [[key, this.value(attribute.type, field, source)] as const] : [];
    });
    return Object.fromEntries(entries);
  }

  /** Builds the root entities and all that they lead to, so that whatever a policy reads exists. */
  entities(roots: readonly EntityUid[]): Entity[] {
    const wanted = new Map(roots.map((uid) => [formatUid(uid), uid]));
    const entities: Entity[] = [];
    for (const uid of wanted.values()) {
      const entity = this.entity(uid);
      if (!entity) continue;
      entities.push(entity);
      for (const next of [...entity.parents, ...mentionedUids(entity.attrs, entity.tags)])
        wanted.set(formatUid(next), next);
    }
    return entities;
  }

  private entity(uid: EntityUid): Entity | undefined {
    const { schema } = this.data;
    const type = schema.entityTypes.get(uid.type);
    if (!type || type.ids) return undefined;
    const [id] = [...this.textsOf(uid.type)].find(([, text]) => text === uid.id) ?? [];
    const parents = [...ancestorTypes(schema, uid.type)].flatMap((groupType) =>
      this.holding(NAMES.ancestor(uid.type, groupType), id).map(([group]) => ({
        type: groupType,
        id: this.textOf(groupType, group),
      })),
    );
    const { tags: tagType } = type;
    const tag = NAMES.tag(uid.type);
    const tags = this.holding(NAMES.presence(tag), id).flatMap(([key]) =>
      tagType ? [[this.textOf(STRINGS, key), this.value(tagType, tag, this.at(id, key))] as const] : [],
    );
    return {
      uid,
      attrs: this.record(type.shape, NAMES.attributes(uid.type), this.at(id)),
      parents: distinct(parents, formatUid),
      ...(tags.length > 0 && { tags: Object.fromEntries(tags) }),
    };
  }

  private value(type: ValueType, name: string, source: ValueLookup): CedarValue {
    if (type.kind === "Record") return this.record(type, name, source);
    const parts = leavesOf(type, name).map((leaf) => source(leaf.name));
    const [first] = parts;
    switch (type.kind) {
      case "Boolean":
        return first === 1n;
      case "Long":
        // A number that JSON would round stays a bigint, which model/cedar.ts and our output pass on exactly.
        return Number.isSafeInteger(Number(first ?? 0n)) ? Number(first ?? 0n) : (first as unknown as number);
      case "String":
        return first === undefined ? "" : this.textOf(STRINGS, first);
      case "Entity":
        return { __entity: { type: type.name, id: this.textOf(type.name, first) } };
      case "Extension":
        return {
          __extn: {
            fn: CONSTRUCTORS[type.name],
            arg: solvedText(
              type.name,
              first === undefined && type.name === "datetime" ? [ORDINARY_DATE] : parts,
            ),
          },
        };
      case "Set": {
        const leaves = leavesOf(type.element).map((leaf) => leaf.name);
        const members = this.holding(NAMES.member(type.element), first).flatMap(([fits, ...terms]) =>
          fits === 1n ? [this.value(type.element, "", (leaf) => terms[leaves.indexOf(leaf)])] : [],
        );
        return distinct(members, canonical);
      }
    }
  }

  private at(...args: (bigint | undefined)[]): ValueLookup {
    return (name) =>
      this.assignment.entries
        .get(name)
        ?.find((entry) => args.every((arg, index) => arg === entry.args[index]))?.value;
  }

  /** Lists the remaining arguments of each true application of a predicate that has this first argument. */
  private holding(name: string, first: bigint | undefined): bigint[][] {
    const entries = this.assignment.entries.get(name) ?? [];
    return entries.flatMap(({ args: [owner, ...rest], value }) =>
      value === 1n && owner === first ? [rest] : [],
    );
  }

  private textsOf(type: string): Map<bigint | undefined, string> {
    const texts =
      this.texts.get(type) ??
      new Map([...this.data.literals.of(type)].map(([text, number]) => [BigInt(number), text]));
    this.texts.set(type, texts);
    return texts;
  }

  /** Different numbers get different texts. */
  private textOf(type: string, number: bigint | undefined): string {
    const texts = this.textsOf(type);
    const known = texts.get(number) ?? idsOf(this.data.schema, type)?.[0];
    if (known !== undefined) return known;
    const [stem, taken] = [baseName(type).toLowerCase() || "text", new Set(texts.values())];
    let serial = 1;
    while (taken.has(`${stem}-${serial}`)) serial++;
    texts.set(number, `${stem}-${serial}`);
    return `${stem}-${serial}`;
  }
}
