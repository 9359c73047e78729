/** Cedar's values, in forms that are quick to compare. */

import type { Question } from "../decide/decider";
import { type FindLineage, type Lineage, lineageFinder, type RequestLineage } from "../decide/scope";
import { asEntityRef, asExtension, type CedarRecord, type CedarValue } from "../entities/entity";
import type { EntityGraph } from "../entities/graph";
import type { Schema } from "../schema/schema";
import type { EntityUid } from "../uid";
import { type ExtensionValue, type Long, parseExtension, toLong } from "./extension-values";

export type Value = boolean | Long | string | EntityValue | SetValue | RecordValue | ExtensionValue;

/** Returns a key that two values share exactly when Cedar holds them equal. */
export function keyOf(value: Value): string {
  if (typeof value === "object") return value.key;
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

export const areEqual = (a: Value, b: Value): boolean =>
  a === b || (typeof a === "object" && typeof b === "object" && a.key === b.key);

export class SetValue {
  readonly members: readonly Value[];
  readonly areEntities: boolean;
  private readonly primitives = new Set<Value>();
  private readonly objectKeys = new Set<string>();
  private text?: string;

  constructor(values: readonly Value[]) {
    const isNew = <Item>(set: Set<Item>, item: Item): boolean => set.size < set.add(item).size;
    this.members = values.filter((each) =>
      typeof each === "object" ? isNew(this.objectKeys, each.key) : isNew(this.primitives, each),
    );
    this.areEntities = values.every((each) => each instanceof EntityValue);
  }

  get key(): string {
    this.text ??= `[${this.members.map(keyOf).sort()}]`;
    return this.text;
  }

  has(value: Value): boolean {
    return typeof value === "object" ? this.objectKeys.has(value.key) : this.primitives.has(value);
  }

  /** Whether the set holds the entity or one of its ancestors. */
  encloses({ key, lineage }: EntityValue): boolean {
    if (this.objectKeys.has(key)) return true;
    for (const ancestor of lineage.ancestors.keys()) if (this.objectKeys.has(ancestor)) return true;
    return false;
  }
}

/** A record, or an entity's attributes or tags. Fields that are given as JSON are read on first use. */
export class RecordValue {
  private text?: string;

  constructor(
    readonly json: CedarRecord,
    private readonly world?: World,
    private readonly fields = new Map<string, Value>(),
  ) {}

  get names(): string[] {
    return this.world ? Object.keys(this.json) : [...this.fields.keys()];
  }

  get key(): string {
    this.text ??= `{${this.names.map((name) => `${JSON.stringify(name)}:${keyOf(this.get(name) as Value)}`).sort()}}`;
    return this.text;
  }

  get(name: string): Value | undefined {
    const known = this.fields.get(name);
    if (known !== undefined || !this.world || !Object.hasOwn(this.json, name)) return known;
    const value = this.world.valueOf(this.json[name] as CedarValue);
    this.fields.set(name, value);
    return value;
  }
}

/** As in Cedar, an entity that no file describes has no attributes, tags or parents. */
export class EntityValue {
  readonly key: string;
  readonly attrs: RecordValue;
  readonly tags: RecordValue;

  constructor(
    readonly lineage: Lineage,
    private readonly world: World,
  ) {
    this.key = lineage.key;
    this.attrs = new RecordValue(lineage.entity?.attrs ?? {}, world);
    this.tags = new RecordValue(lineage.entity?.tags ?? {}, world);
  }

  get ancestors(): EntityValue[] {
    return [...this.lineage.ancestors.values()].map((uid) => this.world.entity(uid));
  }
}

/** A request that lacks its principal or its resource stands for every request with the same other parts. */
export interface Request {
  readonly world: World;
  readonly principal: EntityValue | undefined;
  readonly action: EntityValue;
  readonly resource: EntityValue | undefined;
  readonly context: RecordValue;
}

export interface WholeRequest extends Request {
  readonly principal: EntityValue;
  readonly resource: EntityValue;
}

/** The data that policies are evaluated on: some entities, and a schema's actions. */
export class World {
  private readonly find: FindLineage;
  private readonly known = new Map<Lineage, EntityValue>();

  constructor(
    readonly entities: EntityGraph,
    readonly schema: Schema,
  ) {
    this.find = lineageFinder(entities, schema);
  }

  entity(uid: EntityUid): EntityValue {
    const lineage = this.find(uid);
    const value = this.known.get(lineage) ?? new EntityValue(lineage, this);
    this.known.set(lineage, value);
    return value;
  }

  request({ principal, action, resource, context }: Question): WholeRequest {
    return {
      world: this,
      principal: this.entity(principal),
      action: this.entity(action),
      resource: this.entity(resource),
      context: new RecordValue(context, this),
    };
  }

  valueOf(json: CedarValue): Value {
    // A proof's example may have a bigint, though the type does not say so.
    if (typeof json !== "object") return typeof json === "bigint" ? (toLong(json) as Long) : json;
    if (Array.isArray(json)) return new SetValue(json.map((member) => this.valueOf(member)));
    const [uid, call] = [asEntityRef(json), asExtension(json)];
    if (uid) return this.entity(uid);
    const value = call ? parseExtension(call.fn, call.arg) : new RecordValue(json as CedarRecord, this);
    if (!value) throw new Error(`${call?.fn}(${JSON.stringify(call?.arg)}) is no value`);
    return value;
  }
}

export function questionOf({ principal, action, resource, context }: WholeRequest): Question {
  return {
    principal: principal.lineage.uid,
    action: action.lineage.uid,
    resource: resource.lineage.uid,
    context: context.json,
  };
}

export function lineagesIn({ principal, action, resource }: WholeRequest): RequestLineage {
  return { principal: principal.lineage, action: action.lineage, resource: resource.lineage };
}
