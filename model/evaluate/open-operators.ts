/**
 * The operators of Cedar, applied to operands that depend on the row, which is the one entity that a partial evaluation
 * leaves unknown. The schema gives the type of each such operand.
 */
import { groupBy, isOneOf } from "../collections";
import { CONSTRUCTORS } from "../entities/entity";
import {
  ancestorTypes,
  EXTENSION_TYPES,
  type ExtensionType,
  memberType,
  type Schema,
  type ValueType,
} from "../schema/schema";
import { FUNCTIONS, unhandled } from "../syntax/expression";
import type { EntityUid } from "../uid";
import { ExtensionValue } from "./extension-values";
import { METHODS, type Operation, operatorOf } from "./operators";
import { allOf, anyOf, entityTest, type Formula, not, type Operand, Term, testOf } from "./residual";
import { areEqual, EntityValue, keyOf, RecordValue, SetValue, type Value } from "./runtime-values";

/** The values that an expression can have. For a row on which the expression succeeds, exactly one case holds. */
export interface PossibleValues {
  /** This formula holds for the rows on which the expression does not fail. */
  readonly succeeds: Formula;
  readonly cases: readonly { readonly when: Formula; readonly value: Operand }[];
}

export const FAILS: PossibleValues = { succeeds: false, cases: [] };

export const always = (value: Operand | undefined, succeeds: Formula = true): PossibleValues =>
  value === undefined ? FAILS : { succeeds, cases: [{ when: true, value }] };

export function trueWhen(holds: Formula, succeeds: Formula = true): PossibleValues {
  if (typeof holds === "boolean") return always(holds, succeeds);
  return {
    succeeds,
    cases: [
      { when: holds, value: true },
      { when: not(holds), value: false },
    ],
  };
}

export type Kind = "Boolean" | "Long" | "String" | "Entity" | "Set" | "Record" | ExtensionType;

export const kindOfType = (type: ValueType): Kind => (type.kind === "Extension" ? type.name : type.kind);

export function kindOf(operand: Operand): Kind {
  if (operand instanceof Term)
    return operand.type ? kindOfType(operand.type) : (operand.operation?.op as Kind);
  if (typeof operand !== "object")
    return typeof operand === "string" ? "String" : typeof operand === "boolean" ? "Boolean" : "Long";
  if (operand instanceof ExtensionValue) return operand.kind;
  return operand instanceof EntityValue ? "Entity" : operand instanceof SetValue ? "Set" : "Record";
}

/** Whether a value can equal one of this type. */
export function isOfType(value: Value, type: ValueType): boolean {
  return kindOf(value) === kindOfType(type) && (type.kind !== "Entity" || entityTypeOf(value) === type.name);
}

export function entityTypeOf(operand: Operand): string | undefined {
  if (operand instanceof EntityValue) return operand.lineage.uid.type;
  return operand instanceof Term && operand.type?.kind === "Entity" ? operand.type.name : undefined;
}

/** Returns undefined for a set that is stored with the row, since its members are unknown. */
function membersOf(set: Operand): readonly Operand[] | undefined {
  return set instanceof SetValue
    ? set.members
    : set instanceof Term && set.operation?.op === "Set"
      ? set.operands
      : undefined;
}

/** Returns undefined for a record that is stored with the row, since its fields are unknown. */
function fieldsOf(record: Operand): Map<string, Operand> | undefined {
  if (record instanceof RecordValue)
    return new Map(record.names.map((name) => [name, record.get(name) as Value]));
  if (!(record instanceof Term) || record.operation?.op !== "Record") return undefined;
  return new Map(record.operation.keys.map((name, at) => [name, record.operands[at] as Operand]));
}

const BOOLEAN: ValueType = { kind: "Boolean" };
const LONG: ValueType = { kind: "Long" };

export class OpenOperators {
  /**
   * Each test carries the name `policy`, so that an adapter that cannot translate the test can say where it came from.
   */
  constructor(
    private readonly schema: Schema,
    private readonly policy: string,
  ) {}

  /** The caller must first split `has a.b` and `is T in group` into their single steps. */
  apply(node: Operation, operands: readonly Operand[]): PossibleValues {
    if (!operands.some((each) => each instanceof Term))
      return always(operatorOf(node)(...(operands as Value[])));
    const [left, right] = operands as [Operand, Operand];
    const kinds = operands.map(kindOf);
    const takes = (...wanted: Kind[]): boolean => wanted.every((kind, at) => kinds[at] === kind);
    const giving = (type: ValueType | undefined): PossibleValues =>
      type ? this.valueOf(new Term(type, node, operands)) : FAILS;
    switch (node.op) {
      case "Set":
      case "Record":
        return always(new Term(undefined, node, operands));
      case ".":
        return fieldsOf(left)
          ? always(fieldsOf(left)?.get(node.attribute))
          : giving(this.memberOf(left, node.attribute));
      case "has": {
        const [attribute = ""] = node.path;
        if (!takes("Entity") && !takes("Record")) return FAILS;
        return trueWhen(
          fieldsOf(left)?.has(attribute) ??
            this.apply({ op: ".", attribute, operands: node.operands }, operands).succeeds,
        );
      }
      case "hasTag":
      case "getTag":
        if (!takes("Entity", "String")) return FAILS;
        if (left instanceof EntityValue) return this.knownTag(node.op, left, right);
        return node.op === "getTag"
          ? giving(this.memberOf(left, undefined))
          : trueWhen(this.apply({ ...node, op: "getTag" }, operands).succeeds);
      case "is":
        return takes("Entity") ? always(entityTypeOf(left) === node.type) : FAILS;
      case "like":
        return takes("String") ? trueWhen(this.holds(node, operands)) : FAILS;
      case "==":
      case "!=":
        return trueWhen(node.op === "==" ? this.equal(left, right) : not(this.equal(left, right)));
      case "<":
      case "<=":
      case ">":
      case ">=":
        return (["Long", "datetime", "duration"] as const).some((kind) => takes(kind, kind))
          ? trueWhen(this.holds(node, operands))
          : FAILS;
      case "+":
      case "-":
      case "*":
      case "neg":
        return giving(kinds.every((kind) => kind === "Long") ? LONG : undefined);
      case "in":
        return takes("Entity") ? this.isIn(left, right) : FAILS;
      case "isEmpty":
        return takes("Set") ? trueWhen(!membersOf(left) && this.holds(node, operands)) : FAILS;
      case "contains":
        return takes("Set") ? trueWhen(this.contains(left, right)) : FAILS;
      case "containsAll":
        return takes("Set", "Set") ? trueWhen(this.containsAll(left, right)) : FAILS;
      case "containsAny":
        return takes("Set", "Set") ? trueWhen(this.containsAny(left, right)) : FAILS;
      case "Call":
        return this.call(node, operands);
      // A Boolean that depends on the row is always split into its two cases, so this operand is of another type.
      case "!":
      case "&&":
      case "||":
        return FAILS;
      default:
        return unhandled(node);
    }
  }

  /** Tests whether a term is one of some entities. With `in`, the term may also be a member of one. */
  isAmong(term: Term, op: "==" | "in", entities: readonly EntityUid[]): Formula {
    const own = entityTypeOf(term) as string;
    const above = op === "in" ? ancestorTypes(this.schema, own) : undefined;
    return anyOf(
      [...groupBy(entities, ({ type }) => type)].map(([type, uids]) => {
        const isAbove = above?.has(type) ?? false;
        return (
          (isAbove || type === own) &&
          entityTest(
            isAbove ? "within" : "among",
            term,
            type,
            uids.map(({ id }) => id),
            this.policy,
          )
        );
      }),
    );
  }

  private valueOf(term: Term): PossibleValues {
    const exists = testOf("exists", term, this.policy);
    return term.type?.kind === "Boolean"
      ? trueWhen(testOf("holds", term, this.policy), exists)
      : always(term, exists);
  }

  private holds(node: Operation | Operation["op"], operands: readonly Operand[]): Formula {
    const operation = typeof node === "string" ? ({ op: node, operands: [] } as unknown as Operation) : node;
    return testOf("holds", new Term(BOOLEAN, operation, operands), this.policy);
  }

  private memberOf(owner: Operand, name: string | undefined): ValueType | undefined {
    return memberType(this.schema, (owner as Term).type, name)?.type;
  }

  private knownTag(op: "hasTag" | "getTag", { tags }: EntityValue, name: Operand): PossibleValues {
    const isNamed = (names: readonly string[]): Formula => this.contains(new SetValue(names), name);
    if (op === "hasTag") return trueWhen(isNamed(tags.names));
    const alike = groupBy(tags.names, (each) => keyOf(tags.get(each) as Value));
    return {
      succeeds: isNamed(tags.names),
      cases: [...alike.values()].map((names) => ({
        when: isNamed(names),
        value: tags.get(names[0]) as Value,
      })),
    };
  }

  private equal(left: Operand, right: Operand): Formula {
    if (!(left instanceof Term))
      return right instanceof Term ? this.equal(right, left) : areEqual(left, right);
    if (kindOf(left) !== kindOf(right) || entityTypeOf(left) !== entityTypeOf(right)) return false;
    if (right instanceof EntityValue) return this.isAmong(left, "==", [right.lineage.uid]);
    if (kindOf(left) === "Set") return allOf([this.containsAll(left, right), this.containsAll(right, left)]);
    const [own, other] = [fieldsOf(left), fieldsOf(right)];
    if (!own || !other) return this.holds("==", [left, right]);
    return (
      own.size === other.size &&
      allOf([...own].map(([name, value]) => other.has(name) && this.equal(value, other.get(name) as Operand)))
    );
  }

  private contains(set: Operand, member: Operand): Formula {
    const members = membersOf(set);
    if (!members)
      return member instanceof Term
        ? this.holds("contains", [set, member])
        : this.containsAny(set, new SetValue([member]));
    if (!(set instanceof SetValue && member instanceof Term && member.type))
      return anyOf(members.map((each) => this.equal(each, member)));
    const fitting = set.members.filter((each) => isOfType(each, member.type as ValueType));
    if (kindOf(member) === "Entity")
      return this.isAmong(
        member,
        "==",
        (fitting as EntityValue[]).map(({ lineage }) => lineage.uid),
      );
    if (fitting.length <= 1 || kindOf(member) === "Set")
      return anyOf(fitting.map((each) => this.equal(member, each)));
    return this.holds("contains", [new SetValue(fitting), member]);
  }

  private containsAll(whole: Operand, part: Operand): Formula {
    const members = membersOf(part);
    return members
      ? allOf(members.map((each) => this.contains(whole, each)))
      : this.holds("containsAll", [whole, part]);
  }

  private containsAny(left: Operand, right: Operand): Formula {
    if (left instanceof SetValue) return this.containsAny(right, left);
    const { type, operands } = left as Term;
    if (type?.kind !== "Set") return anyOf(operands.map((each) => this.contains(right, each)));
    if (!(right instanceof SetValue))
      return membersOf(right) ? this.containsAny(right, left) : this.holds("containsAny", [left, right]);
    const fitting = right.members.filter((each) => isOfType(each, type.element));
    return fitting.length > 0 && this.holds("containsAny", [left, new SetValue(fitting)]);
  }

  private isIn(entity: Operand, group: Operand): PossibleValues {
    const groups = membersOf(group) ?? (kindOf(group) === "Set" ? undefined : [group]);
    if (groups?.some((each) => kindOf(each) !== "Entity")) return FAILS;
    const element = groups ? undefined : ((group as Term).type as ValueType & { kind: "Set" }).element;
    if (element && element.kind !== "Entity") return always(false, this.holds("isEmpty", [group]));
    if (entity instanceof EntityValue) {
      const lineage = new SetValue([entity, ...entity.ancestors]);
      return trueWhen(
        groups ? anyOf(groups.map((each) => this.contains(lineage, each))) : this.containsAny(group, lineage),
      );
    }
    const known = (groups ?? []).flatMap((each) => (each instanceof EntityValue ? each.lineage.uid : []));
    const open = (groups ?? [group]).flatMap((each) =>
      each instanceof Term ? this.holds("in", [entity, each]) : [],
    );
    return trueWhen(anyOf([this.isAmong(entity as Term, "in", known), ...open]));
  }

  private call(node: Operation & { op: "Call" }, operands: readonly Operand[]): PossibleValues {
    const made = EXTENSION_TYPES.find((name) => CONSTRUCTORS[name] === node.name);
    const { takes, gives } = isOneOf(FUNCTIONS, node.name)
      ? { takes: ["String"], gives: made }
      : METHODS[node.name];
    if (!gives || takes.join() !== operands.map(kindOf).join()) return FAILS;
    if (gives === "Boolean") return trueWhen(this.holds(node, operands));
    return this.valueOf(
      new Term(gives === "Long" ? LONG : { kind: "Extension", name: gives }, node, operands),
    );
  }
}
