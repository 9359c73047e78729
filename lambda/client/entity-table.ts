/** The table that the authorizer loads entities from, as an application writes and reads it. */
import type * as DynamoDb from "@aws-sdk/client-dynamodb";
import { TABLE_KEY } from "../../model/authorizer/handler-config";
import { distinct } from "../../model/collections";
import { type DataPath, describeValue, type Report, readFields } from "../../model/data";
import { type Entity as CedarEntity, type CedarValue, plainData } from "../../model/entities/entity";
import { checkHierarchy, EntityGraph } from "../../model/entities/graph";
import { printable } from "../../model/text";
import { type EntityUid, formatUid } from "../../model/uid";
import { StoreError } from "../shared/answer";
import { walkFrom } from "../shared/entity-walk";
import { isThrottling, retrying } from "../shared/rate-limiter";
import { causeOf, DEFAULT_TIMEOUT_MS, withDeadline } from "../shared/store-calls";
import { describeUndeclared, readStored } from "../shared/stored-entity";
import { itemKey, tableResolver, toAttributeValue } from "../shared/table-items";
import { DescribedEntities } from "./described-entities";
import { eachOf } from "./each-of";
import { readAmount, refusingProblems } from "./input-error";
import type { Entity, Reference, SchemaTypes, TypedSchema } from "./shapes";
import { Vocabulary } from "./vocabulary";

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

type Whole<Types> = Types extends { readonly entity: infer Each } ? Each : Entity;
type OfType<Each, Name> = Each extends { readonly type: infer Names }
  ? Name extends Names
    ? Each
    : never
  : never;

/** Loaded on first use, so that an application that only asks questions does not wait for it. */
const dynamoDb = (): typeof DynamoDb => require("@aws-sdk/client-dynamodb");

/**
 * Puts, deletes and loads entities by the schema. Every method rejects with `InputError` for what does not fit
 * the schema, and with `StoreError` when the table gives no usable answer.
 */
export class EntityTable<Types extends SchemaTypes = SchemaTypes> {
  private readonly vocabulary: Vocabulary;
  private readonly sdk: Pick<DynamoDb.DynamoDBClient, "send">;
  private readonly settings: Settings;
  /** The objects that were loaded or put, which another entity may hold without their being lost. */
  private readonly stored = new WeakSet<object>();

  constructor(options: EntityTableOptions<Types>) {
    this.settings = refusingProblems((report) => readSettings(options, report));
    this.vocabulary = new Vocabulary(options.schema);
    this.sdk = (options.sdk as DynamoDb.DynamoDBClient | undefined) ?? new (dynamoDb().DynamoDBClient)();
  }

  /** Writes entities, and keeps any other keys of their items. Rejects with `PartialError` if some are left. */
  async put(entities: Whole<Types> | readonly Whole<Types>[]): Promise<void> {
    const given = [entities].flat() as Entity[];
    const checked = refusingProblems((report) =>
      this.readWhole(listed(entities, "entity", "entities"), report),
    );
    const uniques = distinct(given, (entity) => formatUid((checked.get(entity) as CedarEntity).uid));
    await eachOf(uniques, "entities are not written", (entity) =>
      this.write(checked.get(entity) as CedarEntity),
    );
    for (const entity of given) this.stored.add(entity);
  }

  /** Writes an entity only if its id is free, and says whether it was. */
  async create(entity: Whole<Types>): Promise<boolean> {
    const [checked] = refusingProblems((report) => this.readWhole([[entity, ["entity"]]], report)).values();
    try {
      await this.write(checked as CedarEntity, true);
    } catch (error) {
      if (causeOf(error, "ConditionalCheckFailedException")) return false;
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

  /** The entity, with all that a policy could reach from it nested inside, as a question takes it. */
  async load<Wanted extends Types["reference"]>(
    reference: Wanted,
  ): Promise<OfType<Whole<Types>, Wanted["type"]> | undefined> {
    const root = refusingProblems((report) => this.vocabulary.entityUid(reference, ["reference"], report));
    const { schema } = this.vocabulary;
    const { tableName, strictEntities } = this.settings;
    const resolve = tableResolver(this.sdk, tableName);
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

  /** By the object that was given. */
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

  /** An update and not a put, so that a TTL or an index key stays. */
  private write({ uid, attrs, parents, tags }: CedarEntity, ifAbsent = false): Promise<unknown> {
    const command = new (dynamoDb().UpdateItemCommand)({
      TableName: this.settings.tableName,
      Key: itemKey(uid),
      ConditionExpression: ifAbsent ? "attribute_not_exists(#key)" : undefined,
      UpdateExpression: `SET #attrs = :attrs, #parents = :parents${tags ? ", #tags = :tags" : " REMOVE #tags"}`,
      ExpressionAttributeNames: {
        "#attrs": "attrs",
        "#parents": "parents",
        "#tags": "tags",
        ...(ifAbsent && { "#key": TABLE_KEY }),
      },
      ExpressionAttributeValues: {
        ":attrs": toAttributeValue(plainData(attrs, referenceTo)),
        ":parents": toAttributeValue(parents),
        ...(tags && { ":tags": toAttributeValue(plainData(tags, referenceTo)) }),
      },
    });
    return this.call("UpdateItem", (abortSignal) => this.sdk.send(command, { abortSignal }));
  }

  private call<Reply>(operation: string, send: (signal: AbortSignal) => Promise<Reply>): Promise<Reply> {
    return withDeadline(operation, this.settings.timeoutMs, (signal) =>
      retrying(() => send(signal), isThrottling, signal),
    );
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
  const { tableName, strictEntities = false } = fields;
  const timeoutMs = readAmount(fields, "timeoutMs", DEFAULT_TIMEOUT_MS, report);
  if (typeof tableName !== "string" || tableName === "")
    return report(["options", "tableName"], `expected a table's name, found ${describeValue(tableName)}`);
  if (typeof strictEntities !== "boolean")
    return report(
      ["options", "strictEntities"],
      `expected true or false, found ${describeValue(strictEntities)}`,
    );
  return { tableName, strictEntities, timeoutMs };
}

type Listed = readonly [input: unknown, path: DataPath];

function listed(input: unknown, one: string, many: string): Listed[] {
  return Array.isArray(input) ? Array.from(input, (item, index) => [item, [many, index]]) : [[input, [one]]];
}

function refuse(message: string): never {
  throw new StoreError(printable(`the entity table holds unusable data: ${message}`));
}

const referenceTo = (uid: EntityUid): Reference => ({ ...uid });

/** Each entity as an object that holds the others, in the same order. They may hold each other. */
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
