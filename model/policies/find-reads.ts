/**
 * The one analysis of what a policy reads: attributes to any depth, tags, ancestors, whole values and named entities.
 * Restrictions, a diff's lost data, entity slices and named entities are all views of it.
 */

import { cached, distinct } from "../collections";
import { actionLineage, type RequestType } from "../decide/scope";
import { attributesOf, findAction, memberType, type Schema } from "../schema/schema";
import { type Expression, unhandled, type Variable } from "../syntax/expression";
import { treeOf } from "../syntax/policy-tree";
import { compareText } from "../text";
import { type EntityUid, formatUid, isActionType, sameUid } from "../uid";
import type { Statement } from "./policy-set";
import {
  type AccessPath,
  ancestorTypesRead,
  type DataValue,
  entityTypeOf,
  literalOf,
  looksInside,
  type Polarity,
  type Read,
} from "./reads";
import { mayHoldUnknown } from "./unknowns";

interface RequestTyping {
  readonly request: RequestType;
  readonly schema: Schema;
}

const untypedReads = new WeakMap<Statement, readonly Read[]>();

/** Returns all that a policy may read in any request. No schema is used, so this holds for any data. */
export function readsOf(statement: Statement): readonly Read[] {
  return cached(untypedReads, statement, () => new ReadFinder().policy(statement));
}

/** Returns what a policy reads in requests of one type, leaving out the code that those never reach. */
export function readsIn(statement: Statement, request: RequestType, schema: Schema): readonly Read[] {
  return new ReadFinder({ request, schema }).policy(statement);
}

/** Lists the entities that policies name and read, as in `Settings::"site".locked`. A request must bring them. */
export function namedEntities(statements: readonly Statement[]): EntityUid[] {
  const roots = statements
    .flatMap(readsOf)
    .flatMap((read) => (looksInside(read) && literalOf(read.owner)) || []);
  return distinct(roots, formatUid)
    .filter(({ type }) => !isActionType(type))
    .sort((a, b) => compareText(formatUid(a), formatUid(b)));
}

/** A possible value of an expression: either a value in the data, or a record or set that the policy builds. */
type PossibleValue =
  | DataValue
  | { readonly fields: ReadonlyMap<string, readonly PossibleValue[]> }
  | { readonly elements: readonly PossibleValue[] };

interface VisitResult {
  readonly terms?: readonly PossibleValue[];
  /** The expression's truth, if the types of the request are enough to settle it. */
  readonly known?: boolean;
}

/** Stands for a branch's value that the policy computes, such as a sum. */
const COMPUTED: PossibleValue = { elements: [] };

const FLIPPED = { positive: "negative", negative: "positive", both: "both", none: "none" } as const;

class ReadFinder {
  private readonly reads: Read[] = [];

  constructor(private readonly typing?: RequestTyping) {}

  policy(statement: Statement): Read[] {
    const { scope, clauses } = treeOf(statement);
    // A scope cannot fail, so its order is free. The action goes first, since it rules out most requests.
    if (scope.action && this.visit(scope.action, "positive").known === false) return [];
    const conditions = clauses.map(
      ({ kind, body }): Expression => (kind === "when" ? body : { op: "!", operands: [body] }),
    );
    const tests = [scope.principal, scope.resource, ...conditions].filter((test) => test !== undefined);
    if (this.chain(tests, false, "positive").known === false) this.disregardFrom(0);
    return this.reads;
  }

  private visit(node: Expression, polarity: Polarity): VisitResult {
    const start = this.reads.length;
    const result = this.evaluate(node, polarity);
    if (result.known !== undefined) this.disregardFrom(start);
    return result;
  }

  /**
   * Marks the later reads as not affecting the result. They stay listed, because Cedar makes them and they can fail.
   */
  private disregardFrom(start: number): void {
    for (const read of this.reads.splice(start)) this.reads.push({ ...read, polarity: "none" });
  }

  private evaluate(node: Expression, polarity: Polarity): VisitResult {
    // A Boolean that is compared, or put in a set or a record, can both help and hinder the policy.
    const termsOf = (operand: Expression): readonly PossibleValue[] =>
      this.visit(operand, "both").terms ?? [];
    const whole = (operand: Expression): readonly PossibleValue[] =>
      this.useWhole(termsOf(operand), polarity);
    switch (node.op) {
      case "Value":
        return { known: typeof node.value === "boolean" ? node.value : undefined };
      case "Entity":
        return { terms: [entityDatum(node.entity, node.entity.type)] };
      case "Var":
        return { terms: [this.variable(node.name)] };
      case "Slot":
        return {};
      case "!": {
        const { known } = this.visit(node.operands[0], FLIPPED[polarity]);
        return { known: known === undefined ? undefined : !known };
      }
      case "&&":
      case "||":
        return this.chain(node.operands, node.op === "||", polarity);
      case "if-then-else": {
        const [test, ifTrue, ifFalse] = node.operands;
        const { known } = this.visit(test, "both");
        if (known !== undefined) return this.visit(known ? ifTrue : ifFalse, polarity);
        return {
          terms: [ifTrue, ifFalse].flatMap((branch) => this.visit(branch, polarity).terms ?? [COMPUTED]),
        };
      }
      case "Record": {
        const values = node.operands.map(termsOf);
        return { terms: [{ fields: new Map(node.keys.map((key, index) => [key, values[index] ?? []])) }] };
      }
      case "Set":
        return { terms: [{ elements: node.operands.flatMap(termsOf) }] };
      case ".":
        return { terms: this.attribute(termsOf(node.operands[0]), node.attribute, false, polarity) };
      case "has":
        return this.has(termsOf(node.operands[0]), node.path, polarity);
      case "hasTag":
      case "getTag": {
        const [owners, key] = [termsOf(node.operands[0]), node.operands[1]];
        whole(key);
        const isFixed = key.op === "Value" && !mayHoldUnknown(String(key.value));
        const tags = this.tag(
          owners,
          isFixed ? String(key.value) : undefined,
          node.op === "hasTag",
          polarity,
        );
        return node.op === "getTag" ? { terms: tags } : {};
      }
      case "is": {
        const [subjects, group] = [termsOf(node.operands[0]), node.operands[1]];
        this.reads.push({ kind: "type", name: node.type, polarity });
        const members = subjects
          .filter(isDatum)
          .filter((each) => (entityTypeOf(each) ?? node.type) === node.type);
        if (subjects.length > 0 && members.length === 0) return { known: false };
        if (group) return this.in(this.useWhole(members, polarity), group, whole(group), polarity);
        const isSure =
          members.length > 0 && members.length === subjects.length && members.every(entityTypeOf);
        return { known: isSure || undefined };
      }
      case "in":
        return this.in(whole(node.operands[0]), node.operands[1], whole(node.operands[1]), polarity);
      case "==":
      case "!=": {
        const [left, right] = [whole(node.operands[0]), whole(node.operands[1])];
        this.compare(left, right, node.op === "==" ? polarity : FLIPPED[polarity]);
        const isEqual = areEqual(left, right);
        return { known: isEqual === undefined ? undefined : isEqual === (node.op === "==") };
      }
      case "contains": {
        const [members, wanted] = [whole(node.operands[0]).flatMap(elementsOf), whole(node.operands[1])];
        this.compare(members, wanted, polarity);
        const isImpossible =
          members.length > 0 && members.every((each) => areEqual([each], wanted) === false);
        return { known: isImpossible ? false : undefined };
      }
      case "containsAll":
      case "containsAny":
        this.compare(whole(node.operands[0]), whole(node.operands[1]), polarity);
        return {};
      case "isEmpty":
      case "like":
      case "<":
      case "<=":
      case ">":
      case ">=":
      case "+":
      case "-":
      case "*":
      case "neg":
      case "Call":
        for (const operand of node.operands) whole(operand);
        return {};
      default:
        return unhandled(node);
    }
  }

  /** A false operand decides `&&` and a true one `||`, and Cedar goes no further. */
  private chain(operands: readonly Expression[], decisive: boolean, polarity: Polarity): VisitResult {
    let isSettled = true;
    for (const operand of operands) {
      const { known } = this.visit(operand, polarity);
      if (known === decisive) return { known };
      isSettled &&= known !== undefined;
    }
    return { known: isSettled ? !decisive : undefined };
  }

  private variable(name: Variable): DataValue {
    const path = { root: name, steps: [] };
    if (!this.typing) return { path };
    const { request, schema } = this.typing;
    if (name === "action") return entityDatum(request.action, request.action.type);
    if (name === "context") return { path, type: findAction(schema, request.action)?.context };
    return entityDatum(name, request[name]);
  }

  private useWhole(terms: readonly PossibleValue[], polarity: Polarity): readonly PossibleValue[] {
    for (const term of terms) {
      if (isDatum(term)) this.reads.push({ kind: "value", owner: term, polarity });
      else this.useWhole("fields" in term ? [...term.fields.values()].flat() : term.elements, polarity);
    }
    return terms;
  }

  /** Records a comparison for each pair of entities on the two sides, including those inside sets and records. */
  private compare(left: readonly PossibleValue[], right: readonly PossibleValue[], polarity: Polarity): void {
    for (const [a, b] of this.typing
      ? left.flatMap((one) => right.map((other) => [one, other] as const))
      : []) {
      if (isDatum(a) && isDatum(b) && entityTypeOf(a) && entityTypeOf(a) === entityTypeOf(b))
        this.reads.push({ kind: "comparison", owner: a, other: b, isIn: false, polarity });
      this.compare(elementsOf(a), elementsOf(b), polarity);
      const others = fieldsOf(b);
      for (const [name, values] of fieldsOf(a)) this.compare(values, others.get(name) ?? [], polarity);
    }
  }

  private attribute(
    owners: readonly PossibleValue[],
    written: string,
    isTest: boolean,
    polarity: Polarity,
  ): PossibleValue[] {
    return owners.flatMap((owner): readonly PossibleValue[] => {
      if ("elements" in owner) return [];
      if ("fields" in owner)
        return [...owner.fields].flatMap(([key, terms]) =>
          key === written || mayHoldUnknown(key + written) ? terms : [],
        );
      return this.namesMeant(owner, written).flatMap((name) => {
        this.reads.push({ kind: "attribute", owner, name, isTest, polarity });
        return this.step(owner, name);
      });
    });
  }

  /** A name that holds a Terraform value could be that of any attribute. */
  private namesMeant({ type }: DataValue, written: string): string[] {
    const declared =
      this.typing && mayHoldUnknown(written) ? attributesOf(this.typing.schema, type) : undefined;
    return declared ? [...declared.keys()] : [written];
  }

  private has(start: readonly PossibleValue[], path: readonly string[], polarity: Polarity): VisitResult {
    let owners = start;
    for (const name of path) {
      const values = this.attribute(owners, name, true, polarity);
      if (owners.length > 0 && values.length === 0 && owners.every(isDatum)) return { known: false };
      owners = values;
    }
    return {};
  }

  private tag(
    owners: readonly PossibleValue[],
    key: string | undefined,
    isTest: boolean,
    polarity: Polarity,
  ): DataValue[] {
    return owners.filter(isDatum).flatMap((owner) => {
      this.reads.push({ kind: "tag", owner, key, isTest, polarity });
      return this.step(owner, { tag: key });
    });
  }

  /** Follows one attribute or tag. The result is empty if the schema does not declare it. */
  private step({ path, type }: DataValue, step: AccessPath["steps"][number]): DataValue[] {
    const next = { root: path.root, steps: [...path.steps, step] };
    if (!this.typing) return [{ path: next }];
    const inner = memberType(this.typing.schema, type, typeof step === "string" ? step : undefined);
    return inner ? [{ path: next, type: inner.type }] : [];
  }

  private in(
    terms: readonly PossibleValue[],
    group: Expression,
    groupTerms: readonly PossibleValue[],
    polarity: Polarity,
  ): VisitResult {
    const members = terms.filter(isDatum);
    const candidates = [...groupTerms, ...groupTerms.flatMap(elementsOf)].filter(isDatum);
    const groups = group.op === "Slot" ? undefined : candidates.filter(({ type }) => type?.kind !== "Set");
    const reads = members.map((owner) => ({ kind: "ancestors", owner, groups, polarity }) as const);
    this.reads.push(...reads);
    const { schema } = this.typing ?? {};
    if (!schema || !groups?.length || members.length === 0) return {};
    for (const owner of members)
      for (const other of groups) this.reads.push({ kind: "comparison", owner, other, isIn: true, polarity });

    const action = members.length === 1 ? members.map(literalOf)[0] : undefined;
    if (action && isActionType(action.type)) {
      const targets = groups.flatMap((each) => literalOf(each) ?? []).map(formatUid);
      const { key, ancestors } = actionLineage(action, schema);
      // The result is known only for fixed groups, and not where an `if` or a Terraform value chooses them.
      const isExact =
        groupTerms.length === 1 && targets.length === groups.length && !targets.some(mayHoldUnknown);
      return { known: isExact ? targets.some((each) => each === key || ancestors.has(each)) : undefined };
    }
    const isPossible = (read: (typeof reads)[number]): boolean =>
      isActionType(entityTypeOf(read.owner) ?? "") ||
      groups.some((each) => entityTypeOf(each) === entityTypeOf(read.owner)) ||
      ancestorTypesRead(read, schema).length > 0;
    return { known: reads.some(isPossible) ? undefined : false };
  }
}

const isDatum = (term: PossibleValue): term is DataValue => "path" in term;

function entityDatum(root: AccessPath["root"], name: string): DataValue {
  return { path: { root, steps: [] }, type: { kind: "Entity", name } };
}

function elementsOf(term: PossibleValue): readonly PossibleValue[] {
  if ("elements" in term) return term.elements;
  return isDatum(term) && term.type?.kind === "Set" ? [{ path: term.path, type: term.type.element }] : [];
}

function fieldsOf(term: PossibleValue): ReadonlyMap<string, readonly PossibleValue[]> {
  if (!isDatum(term)) return "fields" in term ? term.fields : new Map();
  const { root, steps } = term.path;
  const attributes = term.type?.kind === "Record" ? [...term.type.attributes] : [];
  return new Map(
    attributes.map(([name, { type }]) => [name, [{ path: { root, steps: [...steps, name] }, type }]]),
  );
}

/** Equality is known only for entities of different types, and for actions. Other ids may hold Terraform values. */
function areEqual(
  [a, ...moreA]: readonly PossibleValue[],
  [b, ...moreB]: readonly PossibleValue[],
): boolean | undefined {
  if (!a || !b || moreA.length + moreB.length > 0 || !isDatum(a) || !isDatum(b)) return undefined;
  const [typeA, typeB] = [entityTypeOf(a), entityTypeOf(b)];
  if (!typeA || !typeB) return undefined;
  if (typeA !== typeB) return false;
  const [first, second] = [literalOf(a), literalOf(b)];
  const areActions = first && second && isActionType(typeA) && !mayHoldUnknown(first.id + second.id);
  return areActions ? sameUid(first, second) : undefined;
}
