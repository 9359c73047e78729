/** Holds `filter` against the store's own decisions, in PostgreSQL and in process, over tables of several layouts. */
import { Client } from "pg";
import type { TableMapping } from "../../client";
import { PreparedPolicies } from "../../model/cedar";
import { asExtension, type CedarValue, type Entity, plainData } from "../../model/entities/entity";
import { actionEntities } from "../../model/entities/graph";
import { parseExtension } from "../../model/evaluate/extension-values";
import { resolveSchema } from "../../model/schema/resolve-schema";
import type { EntityType, ValueType } from "../../model/schema/schema";
import { baseName, type EntityUid, formatUid } from "../../model/uid";
import { MemoryStore, schemaJson } from "./memory-store";
import {
  type IdStyle,
  listingSchema,
  plain,
  plainEntity,
  RandomListing,
  TYPES,
  type Type,
} from "./random-listing";

interface Layout {
  readonly ids: Readonly<Record<Type, IdStyle>>;
  readonly text: string;
  readonly time: string;
  /** Sets and parents are arrays, where otherwise they are join tables and single columns. */
  readonly hasArrays: boolean;
  /** The mapping says what type each column of ids has. */
  readonly isDeclared: boolean;
}

const TEXT_IDS = { Org: "text", Group: "text", User: "text", Folder: "text", Doc: "text" } as const;
const NATIVE_IDS = { Org: "text", Group: "integer", User: "uuid", Folder: "uuid", Doc: "integer" } as const;

const LAYOUTS: readonly Layout[] = [
  { ids: TEXT_IDS, text: "text", time: "timestamptz", hasArrays: false, isDeclared: false },
  {
    ids: NATIVE_IDS,
    text: 'varchar(99) COLLATE "C"',
    time: "timestamp",
    hasArrays: false,
    isDeclared: false,
  },
  { ids: NATIVE_IDS, text: "text", time: "timestamptz", hasArrays: false, isDeclared: true },
  { ids: NATIVE_IDS, text: "text", time: "timestamptz", hasArrays: true, isDeclared: true },
  { ids: TEXT_IDS, text: 'varchar(99) COLLATE "C"', time: "timestamp", hasArrays: true, isDeclared: false },
];

type Rows = Record<string, Record<string, unknown>[]>;

/** Tables for the schema in one layout, in a database schema of their own. */
class Tables {
  readonly definitions: string[] = [];

  constructor(
    private readonly layout: Layout,
    private readonly space: string,
  ) {}

  /** Notes the tables and rows that hold these entities of one type, and gives their mapping. */
  store(type: EntityType, entities: readonly Entity[], rows: Rows): TableMapping {
    const { hasArrays } = this.layout;
    const [name, own] = [baseName(type.name), { kind: "Entity", name: type.name } as const];
    const columns: [string, ValueType, (entity: Entity) => CedarValue | undefined][] = [
      ["Id", own, ({ uid }) => ({ __entity: uid })],
    ];
    const joinTable = (part: string, value: ValueType, pairs: (entity: Entity) => [string, CedarValue][]) => {
      const table = `${name} ${part}`;
      this.define(table, [
        ["key", own],
        ["name", { kind: "String" }],
        ["value", value],
      ]);
      // A NULL is no member, and a row whose entity is gone counts for nothing.
      rows[table] = entities.flatMap((entity) => [
        { key: entity.uid.id, name: "a" },
        ...pairs(entity).map(([tag, each]) => ({ key: entity.uid.id, name: tag, value: cell(each) })),
      ]);
      rows[table].push(
        ...rows[table].slice(0, 4).map((row) => ({ ...row, key: GONE[this.layout.ids[name as Type]] })),
      );
      return {
        table: `${this.space}.${table}`,
        key: this.mapped("key", own),
        value: this.mapped("value", value),
      };
    };
    const source = (
      part: string,
      value: ValueType,
      read: (entity: Entity) => CedarValue | undefined,
      isParent = false,
    ) => {
      if (value.kind === "Set" && !hasArrays)
        return joinTable(part, value.element, (entity) =>
          (read(entity) as CedarValue[]).map((each) => ["", each]),
        );
      columns.push([part, value, read]);
      return this.mapped(part, value, isParent);
    };
    const parents = type.memberOfTypes.map((parent) => {
      const [one, read] = [
        { kind: "Entity", name: parent } as const,
        (entity: Entity) => entity.parents.flatMap((uid) => (uid.type === parent ? { __entity: uid } : [])),
      ];
      const isMany = hasArrays || parent === "A::Group";
      return [
        parent,
        source(
          `in "${baseName(parent)}"`,
          isMany ? { kind: "Set", element: one } : one,
          (entity) => (isMany ? read(entity) : read(entity)[0]),
          true,
        ),
      ];
    });
    const attributes = [...type.shape.attributes].map(([key, attribute]) => [
      key,
      source(key, attribute.type, ({ attrs }) => attrs[key]),
    ]);
    const member = type.tags?.kind === "Set" && !hasArrays ? type.tags.element : undefined;
    const tags =
      type.tags &&
      joinTable("tags", member ?? type.tags, (entity) =>
        Object.entries(entity.tags ?? {}).flatMap(([tag, value]) =>
          (member ? (value as CedarValue[]) : [value]).map((each): [string, CedarValue] => [tag, each]),
        ),
      );
    this.define(
      name,
      columns.map(([column, value]) => [column, value]),
    );
    rows[name] = entities.map((entity) =>
      Object.fromEntries(columns.map(([column, , read]) => [column, cell(read(entity))])),
    );
    return {
      table: `${this.space}.${name}`,
      id: this.mapped("Id", own),
      attributes: Object.fromEntries(attributes),
      parents: Object.fromEntries(parents),
      tags: tags && { ...tags, name: "name" },
    };
  }

  quoted(table: string): string {
    return `${quoted(this.space)}.${quoted(table)}`;
  }

  private define(table: string, columns: readonly [string, ValueType][]): void {
    this.definitions.push(
      `CREATE TABLE ${this.quoted(table)} (${columns.map(([column, type]) => `${quoted(column)} ${this.sqlType(type)}`)})`,
    );
  }

  private sqlType(type: ValueType): string {
    const { ids, text, time } = this.layout;
    if (type.kind === "Set") return this.sqlType(type.element).replace(/^\S+/, "$&[]");
    const name =
      type.kind === "Entity"
        ? ids[baseName(type.name) as Type]
        : type.kind === "Extension"
          ? type.name
          : type.kind;
    return (
      {
        text,
        String: text,
        Long: "integer",
        datetime: time,
        decimal: "numeric",
        duration: "interval",
        ipaddr: "inet",
      }[name as string] ?? name
    );
  }

  /** An array of parents has to be declared, since the schema cannot tell it from a single parent. */
  private mapped(column: string, type: ValueType, isParent = false): TableMapping["id"] {
    const isDeclared =
      (this.layout.isDeclared && (type.kind === "Set" ? type.element : type).kind === "Entity") ||
      (isParent && type.kind === "Set");
    return isDeclared ? { column, type: this.sqlType(type).replace(/\(99\)| .*/g, "") as "text" } : column;
  }
}

const GONE: Record<IdStyle, string> = {
  text: "A",
  uuid: "0000000a-0000-4000-8000-000000000004",
  integer: "8",
};

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

function cell(value: CedarValue | undefined): unknown {
  if (Array.isArray(value)) return [...value.map(cell), null];
  const { fn, arg = "" } = (value !== undefined && asExtension(value)) || {};
  if (fn === "duration") return `${parseExtension(fn, arg)?.amount} milliseconds`;
  // The microseconds are lost on the way to an application's `Date`.
  if (fn === "datetime") return new Date(arg).toISOString().replace("Z", "900Z");
  return value === undefined ? undefined : plainData(value, ({ id }) => id);
}

export interface ListCase {
  /** The decisions that were compared. */
  readonly allowed: number;
  readonly denied: number;
  /** Of those denied, the ones in which a policy failed. */
  readonly failed: number;
  /** Rows that were listed though Cedar denies them, or left out though it allows them, each with its case. */
  readonly shown: readonly string[];
  readonly hidden: readonly string[];
}

const made = new WeakMap<Client, Set<string>>();

export async function listCase(seed: number, db: Client): Promise<ListCase> {
  const layout = LAYOUTS[seed % LAYOUTS.length] as Layout;
  const random = new RandomListing(seed, layout.ids);
  const entities = random.entities(layout.hasArrays);
  const schema = resolveSchema(schemaJson(listingSchema(random.variant)));
  const space = `Lists ${process.pid} ${seed % LAYOUTS.length} ${random.variant}`;
  const [builder, rows] = [new Tables(layout, space), {} as Rows];
  const tables = Object.fromEntries(
    TYPES.map((type) => [
      type,
      builder.store(
        schema.entityTypes.get(`A::${type}`) as EntityType,
        entities.filter(({ uid }) => uid.type === `A::${type}`),
        rows,
      ),
    ]),
  );
  const spaces = made.get(db) ?? new Set();
  if (!spaces.has(space))
    await db.query(
      [
        `SET TIME ZONE 'America/Los_Angeles'; SET jit = off; CREATE SCHEMA ${quoted(space)}`,
        ...builder.definitions,
      ].join(";"),
    );
  made.set(db, spaces.add(space));
  const inserts = Object.keys(rows).map(
    (table, at) =>
      `d${at} AS (DELETE FROM ${builder.quoted(table)}), i${at} AS (INSERT INTO ${builder.quoted(table)} SELECT * FROM jsonb_populate_recordset(NULL::${builder.quoted(table)}, $${at + 1}))`,
  );
  await db.query(
    `WITH ${inserts} SELECT 1`,
    Object.values(rows).map((each) => JSON.stringify(each)),
  );

  const store = await MemoryStore.of(listingSchema(random.variant));
  const policies = {
    staticPolicies: {} as Record<string, string>,
    templates: {} as Record<string, string>,
    templateLinks: [] as { templateId: string; newId: string; values: Record<string, EntityUid> }[],
  };
  for (const { text, slots } of random.policies()) {
    const id = await store.add(text);
    policies[slots.length > 0 ? "templates" : "staticPolicies"][id] = text;
    for (const link of slots.length > 0 ? random.several(0, 6, () => random.link(id, slots)) : [])
      policies.templateLinks.push({
        templateId: id,
        newId: await store.link(link),
        values: Object.fromEntries(slots.map((slot) => [`?${slot}`, link[slot as "principal"] as EntityUid])),
      });
  }

  const outcome = { allowed: 0, denied: 0, failed: 0, shown: [] as string[], hidden: [] as string[] };
  const [others, context, action] = [
    entities.map(plainEntity),
    random.context(),
    { type: "A::Action", id: random.pick(["read", "edit"]) },
  ];
  const judge = new PreparedPolicies(policies);
  const resourceType = random.oneIn(4) ? "Folder" : "Doc";
  for (const [open, type, known] of [
    ["resource", resourceType, random.uid("User")],
    ["principal", "User", random.uid(resourceType)],
  ] as const) {
    const sides =
      open === "resource" ? { principal: known, resourceType } : { principalType: type, resource: known };
    const filter = await store
      .client()
      .filter({ ...sides, action: action.id, context: plain(context), entities: others });
    const { text, values } = filter.toSql({ tables, as: "d" });
    const about = JSON.stringify({ seed, ...sides, action, ...policies, text, values }, null, 1);
    const found = await db
      .query(`SELECT "Id"::text AS id FROM ${builder.quoted(type)} d WHERE ${text}`, values)
      .catch((cause) => Promise.reject(new Error(`${cause.message}: ${about}`)));
    for (const { uid } of entities.filter((each) => each.uid.type === `A::${type}`)) {
      const request = { principal: known, resource: known, [open]: uid, action, context };
      const answer = judge.authorize({ ...request, entities: [...entities, ...actionEntities(schema)] });
      if (answer.type === "failure") throw new Error(JSON.stringify(answer.errors));
      const { decision, diagnostics } = answer.response;
      const isAllowed = decision === "allow" && diagnostics.errors.length === 0;
      outcome[isAllowed ? "allowed" : "denied"]++;
      outcome.failed += Number(diagnostics.errors.length > 0);
      const ways = { SQL: found.rows.some(({ id }) => id === uid.id), matches: filter.matches(uid, others) };
      for (const [way, isListed] of Object.entries(ways))
        if (isListed !== isAllowed)
          outcome[isListed ? "shown" : "hidden"].push(`${formatUid(uid)} by ${way} in ${about}`);
    }
  }
  judge.release();
  return outcome;
}

let connection: Promise<Client> | undefined;

/** For the benchmark's processes, which each connect once. */
export async function listCaseAt(seed: number, _folder: string, url: string): Promise<ListCase> {
  connection ??= new Client(url).connect();
  return listCase(seed, await connection);
}
