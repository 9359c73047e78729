/** Cedar's values, in forms that are quick to compare. */

import type { Question } from "../../model/decide/decider";
import { type FindLineage, type Lineage, lineageFinder, type RequestLineage } from "../../model/decide/scope";
import { asEntityRef, asExtension, type CedarRecord, type CedarValue } from "../../model/entities/entity";
import type { EntityGraph } from "../../model/entities/graph";
import type { Schema } from "../../model/schema/schema";
import type { FunctionName } from "../../model/syntax/expression";
import { type Expression, entityLiteral, literal } from "../../model/syntax/expression";
import type { EntityUid } from "../../model/uid";

/** Two of these are equal to Cedar exactly when they are `===`. */
type Simple = boolean | number | string | Party;
export type Value = Simple | Members | Fields | Closed;

/** What only Cedar can work with, such as a datetime, as an expression that reads no data. */
export class Closed {
  constructor(readonly expression: Expression) {}
}

/** A set of simple values. */
export class Members {
  readonly items: ReadonlySet<Simple>;
  readonly areEntities: boolean;

  constructor(items: readonly Simple[]) {
    this.items = new Set(items);
    this.areEntities = items.every((item) => item instanceof Party);
  }
}

/** A record, or an entity's attributes or tags. */
export class Fields {
  private readonly values = new Map<string, Value>();

  constructor(
    readonly json: CedarRecord,
    private readonly world: World,
  ) {}

  get(name: string): Value | undefined {
    const known = this.values.get(name);
    if (known !== undefined || !Object.hasOwn(this.json, name)) return known;
    const value = this.world.valueOf(this.json[name] as CedarValue);
    this.values.set(name, value);
    return value;
  }
}

/** An entity. A world has one object for each. */
export class Party {
  readonly attrs: Fields;
  readonly tags: Fields;

  constructor(
    readonly lineage: Lineage,
    world: World,
  ) {
    this.attrs = new Fields(lineage.entity?.attrs ?? {}, world);
    this.tags = new Fields(lineage.entity?.tags ?? {}, world);
  }

  isIn(group: Party): boolean {
    return group === this || this.lineage.ancestors.has(group.lineage.key);
  }
}

/** With no principal or no resource, it stands for every request that has the other parts. */
export interface Request {
  readonly world: World;
  readonly principal: Party | undefined;
  readonly action: Party;
  readonly resource: Party | undefined;
  readonly context: Fields;
}

export interface WholeRequest extends Request {
  readonly principal: Party;
  readonly resource: Party;
}

/** Some entities, and a schema's actions. */
export class World {
  private readonly find: FindLineage;
  private readonly parties = new Map<Lineage, Party>();

  constructor(
    readonly entities: EntityGraph,
    readonly schema: Schema,
  ) {
    this.find = lineageFinder(entities, schema);
  }

  party(uid: EntityUid): Party {
    const lineage = this.find(uid);
    const party = this.parties.get(lineage) ?? new Party(lineage, this);
    this.parties.set(lineage, party);
    return party;
  }

  request({ principal, action, resource, context }: Question): WholeRequest {
    return {
      world: this,
      principal: this.party(principal),
      action: this.party(action),
      resource: this.party(resource),
      context: new Fields(context, this),
    };
  }

  valueOf(json: CedarValue): Value {
    if (typeof json !== "object") return json;
    if (Array.isArray(json)) return setOf(json.map((member) => this.valueOf(member)));
    const [uid, call] = [asEntityRef(json), asExtension(json)];
    if (uid) return this.party(uid);
    return call
      ? new Closed({ op: "Call", name: call.fn as FunctionName, operands: [literal(call.arg)] })
      : new Fields(json as CedarRecord, this);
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

export const isSimple = (value: Value): value is Simple =>
  typeof value !== "object" || value instanceof Party;

export function setOf(members: readonly Value[]): Value {
  return members.every(isSimple)
    ? new Members(members)
    : new Closed({ op: "Set", operands: members.map(expressionOf) });
}

export function expressionOf(value: Value): Expression {
  if (typeof value !== "object") return literal(typeof value === "number" ? BigInt(value) : value);
  if (value instanceof Closed) return value.expression;
  if (value instanceof Party) return entityLiteral(value.lineage.uid);
  if (value instanceof Members) return { op: "Set", operands: [...value.items].map(expressionOf) };
  const keys = Object.keys(value.json);
  return { op: "Record", keys, operands: keys.map((key) => expressionOf(value.get(key) as Value)) };
}
