/** The table that the authorizer loads entities from, as an application writes and reads it. */

import { randomUUID } from "node:crypto";
import type * as DynamoDb from "@aws-sdk/client-dynamodb";
import { distinct } from "../../model/collections";
import { type DataMap, type DataPath, describeValue, type Report, readFields } from "../../model/data";
import { type Entity as CedarEntity, type CedarValue, plainData } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import type { EntityType } from "../../model/schema/schema";
import { printable } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { AT_ONCE, eachOf } from "../calls/each-of";
import { backOff, DEFAULT_TIMEOUT_MS, PacedCalls } from "../calls/paced-calls";
import { causeOf, readAmount, readSwitch, refusingProblems, StoreError } from "../client-errors";
import type { Reference, SchemaTypes, TypedSchema, TypeIn } from "../shapes";
import { Vocabulary } from "../vocabulary";
import { DescribedEntities, hasDetails } from "./described-entities";
import { walkFrom } from "./entity-walk";
import {
  changedParts,
  creating,
  type Item,
  mergedParts,
  replacing,
  type Update,
  VERSION_KEY,
} from "./item-writes";
import { describeUndeclared, readStored } from "./stored-entity";
import { itemKey, tableResolver } from "./table-items";

export interface EntityTableOptions<Types extends SchemaTypes = SchemaTypes> {
  /** The name or ARN of the authorizer's `entityTable`. */
  readonly tableName: string;
  /** The `schema` that `avp types` writes, or one in Cedar's JSON. */
  readonly schema: TypedSchema<Types>;
  /**
   * Makes `load` reject where an item has an attribute that the schema lacks, or leads to one that is not stored.
   * @default false - the attribute is left out, and the other entity stays a reference
   */
  readonly strictEntities?: boolean;
  /**
   * How long one call to the table may take, with its retries.
   * @default 5000
   */
  readonly timeoutMs?: number;
  /**
   * The SDK client to call with.
   * @default - a `DynamoDBClient` with the SDK's usual region, credentials and endpoint
   */
  readonly sdk?: { send(command: never): Promise<unknown> };
}

type Whole<Types> = TypeIn<Types, "entity">;
type OfType<Each, Name> = Each extends { readonly type: infer Names }
  ? Name extends Names
    ? Each
    : never
  : never;

/** The DynamoDB SDK is loaded on first use, so that an application that only asks questions starts faster. */
const dynamoDb = (): typeof DynamoDb => require("@aws-sdk/client-dynamodb");

/**
 * Puts, deletes and loads entities by the schema. Every method rejects with `InputError` for what does not fit
 * the schema, and with `StoreError` when the table gives no usable answer.
 */
export class EntityTable<Types extends SchemaTypes = SchemaTypes> {
  private readonly vocabulary: Vocabulary;
  private readonly sdk: Pick<DynamoDb.DynamoDBClient, "send">;
  private readonly settings: Settings;
  private readonly calls: PacedCalls;
  /** The objects that were loaded or put. Another entity may nest one of these, since its data is already stored. */
  private readonly stored = new WeakSet<object>();
  /** The mark of each `create` that failed and so may have landed, by the object that was given. */
  private readonly unconfirmed = new WeakMap<object, string>();

  constructor(options: EntityTableOptions<Types>) {
    this.settings = refusingProblems((report) => readSettings(options, report));
    this.calls = new PacedCalls({
      timeoutMs: this.settings.timeoutMs,
      perSecond: () => Number.POSITIVE_INFINITY,
    });
    this.vocabulary = new Vocabulary(options.schema);
    this.sdk = (options.sdk as DynamoDb.DynamoDBClient | undefined) ?? new (dynamoDb().DynamoDBClient)();
  }

  /**
   * Writes entities, and keeps all of their items that the schema does not know. With a `version`, an item that has
   * the same or a later one stays as it is, and the answer is false. Rejects with `PartialError` if some are left.
   */
  async put(
    entities: Whole<Types> | readonly Whole<Types>[],
    options: { readonly version?: number } = {},
  ): Promise<boolean> {
    const inputs = listed(entities, "entity", "entities");
    const { checked, version } = refusingProblems((report) => ({
      checked: this.readWhole(inputs, report),
      version: readVersion(options, report),
    }));
    const entityOf = (input: unknown): CedarEntity => checked.get(input) as CedarEntity;
    const keyOf = ([input]: Listed): string => formatUid(entityOf(input).uid);
    const described = new Set(inputs.filter(([input]) => hasDetails(input as DataMap)).map(keyOf));
    const uniques = distinct(inputs, keyOf);
    const bare = new Map(uniques.filter((each) => !described.has(keyOf(each))));
    await this.refuseToErase([...bare].map(([input, path]) => [entityOf(input), path]));

    let isCurrent = true;
    await eachOf(
      uniques.map(([input]) => input),
      "entities are not written",
      async (input) => {
        if (!(await this.write(entityOf(input), version, bare.get(input)))) isCurrent = false;
      },
    );
    for (const [input] of inputs) this.stored.add(input as object);
    return isCurrent;
  }

  /** Writes an entity only if its id is free, and says whether it was. */
  async create(entity: Whole<Types>): Promise<boolean> {
    const [checked] = refusingProblems((report) => this.readWhole([[entity, ["entity"]]], report)).values();
    const creator = this.unconfirmed.get(entity as object) ?? randomUUID();
    this.unconfirmed.delete(entity as object);
    try {
      if (!(await this.update((checked as CedarEntity).uid, creating(checked as CedarEntity, creator))))
        return false;
    } catch (error) {
      this.unconfirmed.set(entity as object, creator);
      throw error;
    }
    this.stored.add(entity as object);
    return true;
  }

  /** Deletes entities, which need not be stored. Their links stay: call `revokeAll` first. */
  async delete(references: Types["reference"] | readonly Types["reference"][]): Promise<void> {
    const uids = refusingProblems((report) =>
      listed(references, "reference", "references").flatMap(
        ([input, path]) => this.vocabulary.entityUid(input, path, report) ?? [],
      ),
    );
    await eachOf(uids, "entities are not deleted", (uid) => {
      const command = new (dynamoDb().DeleteItemCommand)({
        TableName: this.settings.tableName,
        Key: itemKey(uid),
      });
      return this.call("DeleteItem", (abortSignal) => this.sdk.send(command, { abortSignal }));
    });
  }

  /** Loads an entity with all that a policy could reach from it nested inside, ready for a question. */
  async load<Wanted extends Types["reference"]>(
    reference: Wanted,
  ): Promise<OfType<Whole<Types>, Wanted["type"]> | undefined> {
    const root = refusingProblems((report) => this.vocabulary.entityUid(reference, ["reference"], report));
    const { schema } = this.vocabulary;
    const { tableName, strictEntities } = this.settings;
    const resolve = tableResolver(this.sdk, dynamoDb().GetItemCommand, tableName);
    const read = async (uid: EntityUid): Promise<CedarEntity[]> => {
      const item = await this.call("GetItem", async (signal) => resolve(uid, signal));
      if (!item) return strictEntities && uid !== root ? refuse(`${formatUid(uid)} is not stored`) : [];
      const {
        entity,
        undeclared: [name],
      } = readStored(uid, item, schema, refuse);
      return strictEntities && name !== undefined ? refuse(describeUndeclared(uid, name)) : [entity];
    };
    const load = async (level: readonly EntityUid[]) => (await Promise.all(level.map(read))).flat();
    const found = await walkFrom([root], { schema, maxDepth: Number.POSITIVE_INFINITY, refuse, load });
    checkHierarchy(new EntityGraph(found), [], (_, message) => refuse(message));
    const nested = nest(found);
    for (const entity of nested) this.stored.add(entity);
    return nested[0] as OfType<Whole<Types>, Wanted["type"]> | undefined;
  }

  /** Checks the entities of a `put`, and returns each one's Cedar form by the object that was given. */
  private readWhole(inputs: readonly Listed[], report: Report): Map<unknown, CedarEntity | undefined> {
    const described = new DescribedEntities(this.vocabulary, report);
    const uids = inputs.map(([input, path]) => described.entity(input, path, true));
    const graph = new EntityGraph(described.readAll());
    checkHierarchy(graph, ["entities"], report);
    const written = new Set(uids.map((uid) => uid && formatUid(uid)));
    for (const [inner, { uid, path }] of described.noted) {
      if (written.has(formatUid(uid)) || this.stored.has(inner)) continue;
      report(
        path,
        `only the id of ${formatUid(uid)} would be stored here`,
        "put it too, or give its type and id alone",
      );
    }
    return new Map(uids.map((uid, index) => [inputs[index]?.[0], uid && graph.get(uid)]));
  }

  /**
   * An object with only a type and an id is how one entity refers to another, so it is refused where putting it would
   * empty an item.
   */
  private async refuseToErase(references: readonly (readonly [CedarEntity, DataPath])[]): Promise<void> {
    for (let start = 0; start < references.length; start += AT_ONCE) {
      const check = async ([entity, path]: (typeof references)[number]) =>
        this.partsFor(entity, await this.read(entity.uid), path);
      await Promise.all(references.slice(start, start + AT_ONCE).map(check));
    }
  }

  /** `barePath` is given if the entity has only a type and an id, and says where it is in the call's arguments. */
  private partsFor(entity: CedarEntity, old: Item, barePath?: DataPath): Item {
    const parts = mergedParts(entity, old, this.vocabulary.schema);
    const erased = barePath ? changedParts(parts, old) : [];
    if (erased.length === 0) return parts;
    const message = `it has only a type and an id, so it would erase the stored ${erased.join(" and ")} of ${formatUid(entity.uid)}`;
    return refusingProblems<Item>((report) =>
      report(barePath ?? [], message, "leave it out, or give parents: [] to erase them"),
    );
  }

  /**
   * Reads, merges and writes, and starts again if another writer comes in between. Returns false for an outdated
   * version.
   */
  private async write(
    entity: CedarEntity,
    version: number | undefined,
    barePath?: DataPath,
  ): Promise<boolean> {
    const deadline = performance.now() + this.settings.timeoutMs;
    for (let tries = 1; ; tries++) {
      const old = await this.read(entity.uid);
      const parts = this.partsFor(entity, old, barePath);
      const latest = Number(old[VERSION_KEY]?.N);
      if (version !== undefined && version <= latest)
        return version === latest && changedParts(parts, old).length === 0;
      const type = this.vocabulary.schema.entityTypes.get(entity.uid.type) as EntityType;
      if (await this.update(entity.uid, replacing(old, parts, type, version))) return true;
      if (performance.now() > deadline)
        throw new StoreError(printable(`others keep writing ${formatUid(entity.uid)}`));
      await backOff(tries);
    }
  }

  private async read(uid: EntityUid): Promise<Item> {
    const command = new (dynamoDb().GetItemCommand)({
      TableName: this.settings.tableName,
      Key: itemKey(uid),
      ConsistentRead: true,
    });
    return (await this.call("GetItem", (abortSignal) => this.sdk.send(command, { abortSignal }))).Item ?? {};
  }

  /** Returns false if the update's condition failed. */
  private async update(uid: EntityUid, update: Update): Promise<boolean> {
    const command = new (dynamoDb().UpdateItemCommand)({
      TableName: this.settings.tableName,
      Key: itemKey(uid),
      ...update,
    });
    try {
      await this.call("UpdateItem", (abortSignal) => this.sdk.send(command, { abortSignal }));
      return true;
    } catch (error) {
      if (causeOf(error, "ConditionalCheckFailedException")) return false;
      throw error;
    }
  }

  private call<Reply>(operation: string, send: (signal: AbortSignal) => Promise<Reply>): Promise<Reply> {
    return this.calls.call(operation, ({ abortSignal }) => send(abortSignal));
  }
}

type Settings = Required<Pick<EntityTableOptions, "tableName" | "strictEntities" | "timeoutMs">>;

function readSettings(options: unknown, report: Report): Settings | undefined {
  const fields = readFields(
    options,
    ["tableName", "schema", "strictEntities", "timeoutMs", "sdk"],
    ["options"],
    report,
  );
  if (!fields) return undefined;
  const [{ tableName }, strictEntities] = [fields, readSwitch(fields, "strictEntities", report)];
  const timeoutMs = readAmount(fields, "timeoutMs", DEFAULT_TIMEOUT_MS, report);
  if (typeof tableName !== "string" || tableName === "")
    return report(["options", "tableName"], `expected a table's name, found ${describeValue(tableName)}`);
  return { tableName, strictEntities, timeoutMs };
}

function readVersion(options: unknown, report: Report): number | undefined {
  const fields = readFields(options, ["version"], ["options"], report) ?? {};
  const { version } = fields;
  // A version that is unset by mistake would let an old event through.
  if (!("version" in fields) || (typeof version === "number" && Math.abs(version) <= Number.MAX_SAFE_INTEGER))
    return version as number | undefined;
  return report(
    ["options", "version"],
    `expected a number, found ${describeValue(version)}`,
    "give a counter or a time in milliseconds, or leave the key out",
  );
}

type Listed = readonly [input: unknown, path: DataPath];

function listed(input: unknown, one: string, many: string): Listed[] {
  return Array.isArray(input) ? Array.from(input, (item, index) => [item, [many, index]]) : [[input, [one]]];
}

function refuse(message: string): never {
  throw new StoreError(printable(`the entity table holds unusable data: ${message}`));
}

const referenceTo = (uid: EntityUid): Reference => ({ ...uid });

/** Turns entities into objects that hold each other, as a question takes them. Cycles are kept. */
function nest(entities: readonly CedarEntity[]): Reference[] {
  const objects = new Map(entities.map(({ uid }) => [formatUid(uid), referenceTo(uid)]));
  const objectOf = (uid: EntityUid): Reference => objects.get(formatUid(uid)) ?? referenceTo(uid);
  const plain = (record: CedarValue): unknown => plainData(record, objectOf, referenceTo);
  return entities.map(({ uid, attrs, parents, tags }) =>
    Object.assign(objectOf(uid), {
      attrs: plain(attrs),
      parents: parents.map(objectOf),
      ...(tags && { tags: plain(tags) }),
    }),
  );
}
