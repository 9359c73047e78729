import { mapValues } from "../../model/collections";
import { type DataMap, type DataPath, isMap, type Report, readFields } from "../../model/data";
import { type CedarRecord, canonical, type Entity } from "../../model/entities/entity";
import { readEntity, readRecord } from "../../model/entities/read-values";
import type { EntityType, RecordType } from "../../model/schema/schema";
import { type EntityUid, formatUid, isActionType } from "../../model/uid";
import type { Vocabulary } from "../vocabulary";
import { plainList, plainRecord, plainValue, type Rewriting } from "./plain-values";

const DETAILS = ["attrs", "parents", "tags"];

/** Gathers the entities of one call, however they nest or point at each other. */
export class DescribedEntities implements Rewriting {
  /** The entities found so far, by the object that the application gave. */
  readonly noted = new Map<DataMap, { uid: EntityUid; path: DataPath }>();
  private problems = 0;
  readonly report: Report;

  constructor(
    private readonly vocabulary: Vocabulary,
    report: Report,
  ) {
    this.report = (...problem) => {
      this.problems++;
      return report(...problem);
    };
  }

  /**
   * Records an entity. An object with only a type and an id is a reference, unless `mustBeWhole` is set and nothing
   * else describes it.
   */
  entity(input: unknown, path: DataPath, mustBeWhole = false): EntityUid | undefined {
    const uid = this.vocabulary.uid(input, path, this.report);
    const fields = uid && readFields(input, ["type", "id", ...DETAILS], path, this.report);
    if (!uid || !fields) return undefined;
    if (!(mustBeWhole || hasDetails(fields)) || this.noted.has(fields)) return uid;
    if (isActionType(uid.type))
      return this.report(
        path,
        "only the schema describes an action",
        "give its type and id alone, as a value",
      );
    this.noted.set(fields, { uid, path });
    return uid;
  }

  /** Records a list of whole entities. */
  list(input: unknown, path: DataPath): void {
    const listed = plainList(input, (each, index) => this.entity(each, [...path, index], true));
    if (!Array.isArray(listed)) this.report(path, "expected a list of entities");
  }

  /** Reads the entities that have been recorded, and those nested in them. */
  readAll(): Entity[] {
    const found = new Map<string, Entity>();
    const described = new Set<string>();
    // Reading an entity records those nested in it, so this loop reaches them too.
    for (const [fields, { uid, path }] of this.noted) {
      if (!hasDetails(fields)) continue;
      const [key, entity] = [formatUid(uid), this.read(fields, uid, path)];
      const earlier = found.get(key);
      if (entity && earlier && canonical(earlier) !== canonical(entity)) {
        const hint = "describe it once, and elsewhere give only its type and id";
        this.report(path, `the call describes ${key} in two ways`, hint);
      }
      described.add(key);
      if (entity) found.set(key, entity);
    }
    for (const [fields, { uid, path }] of this.noted) {
      const bare = described.has(formatUid(uid)) ? undefined : this.read(fields, uid, path);
      if (bare) found.set(formatUid(uid), bare);
    }
    return [...found.values()];
  }

  context(input: unknown, type: RecordType, path: DataPath): CedarRecord | undefined {
    const before = this.problems;
    const json = plainRecord(input ?? {}, type, path, this);
    const reading = { schema: this.vocabulary.schema, report: this.report };
    return this.problems === before ? readRecord(json, type, path, reading) : undefined;
  }

  private read({ attrs, parents, tags }: DataMap, uid: EntityUid, path: DataPath): Entity | undefined {
    const { schema } = this.vocabulary;
    const { shape, tags: tagType } = schema.entityTypes.get(uid.type) as EntityType;
    const plainTag = (tag: unknown, key: string): unknown =>
      tagType ? plainValue(tag, tagType, [...path, "tags", key], this) : tag;
    const before = this.problems;
    const json = {
      uid,
      attrs: plainRecord(attrs ?? {}, shape, [...path, "attrs"], this),
      parents: plainList(parents, (parent, index) => this.entity(parent, [...path, "parents", index])),
      tags: isMap(tags) ? mapValues(tags, plainTag) : tags,
    };
    // A refused value has been dropped, so reading on would report it a second time, as missing.
    return this.problems === before ? readEntity(json, path, { schema, report: this.report }) : undefined;
  }
}

export function hasDetails(fields: DataMap): boolean {
  return DETAILS.some((key) => fields[key] !== undefined);
}
