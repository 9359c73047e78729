/** Evaluates Cedar over unknown data. A policy need not be valid: a type error is an error, as in Cedar. */
import { isOneOf } from "../../../model/collections";
import { actionLineage } from "../../../model/decide/scope";
import type { Slot } from "../../../model/policies/policy-set";
import type { Schema } from "../../../model/schema/schema";
import type { Expression, Variable } from "../../../model/syntax/expression";
import { FUNCTIONS, type FunctionName, type MethodName, unhandled } from "../../../model/syntax/expression";
import { PARTS, type PolicyTree } from "../../../model/syntax/policy-tree";
import { type EntityUid, isActionType } from "../../../model/uid";
import { Undecided } from "../z3";
import { extensionAtom, METHODS } from "./extensions";
import type { LikePatterns } from "./like";
import { STRINGS } from "./literals";
import { and, any, atMost, between, FALSE, int, ite, not, or, type Script, type Term, TRUE } from "./smt";
import {
  type Atom,
  type AtomKind,
  atom,
  type Field,
  isAtom,
  LEAST_LONG,
  MOST_LONG,
  NAMES,
  type Symbolic,
  type SymbolicSet,
  sortsOf,
} from "./symbols";
import type { UnknownData } from "./unknown-data";

/** `value` counts only where `fails` is false. It is absent if the expression always fails. */
interface Evaluation {
  readonly value?: Symbolic;
  readonly fails: Term;
}

export interface Condition {
  readonly holds: Term;
  readonly fails: Term;
}

export interface EvaluatorInputs {
  readonly script: Script;
  readonly data: UnknownData;
  readonly patterns: LikePatterns;
  readonly variables: Readonly<Record<Variable, Symbolic>>;
  readonly slots: Readonly<Partial<Record<Slot, Symbolic>>>;
  /** The policy's own schema, which says what groups an action is in. */
  readonly actions: Schema;
  /** Collects why tests were left free to be true, false or an error. A proof that still holds is sound. */
  readonly gaps: Set<string>;
}

const FAILURE: Evaluation = { fails: TRUE };
const sure = (value: Symbolic): Evaluation => ({ value, fails: FALSE });
const boolean = (term: Term): Evaluation => sure(atom("Boolean", term));
const asEvaluation = ({ holds, fails }: Condition): Evaluation => ({ ...boolean(holds), fails });
const negated = ({ holds, fails }: Condition): Condition => ({ holds: not(holds), fails });
const isA = (kind: AtomKind, value: Symbolic | undefined): value is Atom => value?.kind === kind;

export class SymbolicEvaluator {
  constructor(private readonly inputs: EvaluatorInputs) {}

  /** The policy applies exactly where `holds` is true. `holds` and `fails` are never both true. */
  policy({ scope, clauses }: PolicyTree): Condition {
    const conditions = clauses.map(
      ({ kind, body }): Expression => (kind === "when" ? body : { op: "!", operands: [body] }),
    );
    const { holds, fails } = this.conjunction(
      [...PARTS.flatMap((part) => scope[part] ?? []), ...conditions].map((each) => () => this.truth(each)),
    );
    return { holds: and(holds, not(fails)), fails };
  }

  entity({ type, id }: EntityUid): Atom {
    return atom("Entity", this.inputs.data.literals.termOf(type, id), type);
  }

  /** Cedar stops at the first false operand, so a later one can fail only if all before it hold. */
  private conjunction(parts: readonly (() => Condition)[]): Condition {
    const { script } = this.inputs;
    let [holds, fails] = [TRUE, FALSE];
    for (const part of parts) {
      if (holds === FALSE || fails === TRUE) break;
      const next = part();
      fails = script.share(or(fails, and(holds, next.fails)), "Bool");
      holds = script.share(and(holds, next.holds), "Bool");
    }
    return { holds, fails };
  }

  private truth(node: Expression): Condition {
    try {
      const { value, fails } = this.evaluate(node);
      return isA("Boolean", value) ? { holds: value.terms[0], fails } : { holds: FALSE, fails: TRUE };
    } catch (error) {
      if (!(error instanceof Undecided)) throw error;
      const { script, gaps } = this.inputs;
      gaps.add(error.message);
      return {
        holds: script.apply(script.freshName(), "Bool"),
        fails: script.apply(script.freshName(), "Bool"),
      };
    }
  }

  private evaluate(node: Expression): Evaluation {
    const { data, variables, slots, patterns } = this.inputs;
    switch (node.op) {
      case "&&":
        return asEvaluation(this.conjunction(node.operands.map((each) => () => this.truth(each))));
      case "||":
        return asEvaluation(
          negated(this.conjunction(node.operands.map((each) => () => negated(this.truth(each))))),
        );
      case "!":
        return asEvaluation(negated(this.truth(node.operands[0])));
      case "if-then-else":
        return this.branch(...node.operands);
      case "Value":
        return sure(this.literal(node.value));
      case "Entity":
        return sure(this.entity(node.entity));
      case "Var":
        return sure(variables[node.name]);
      case "Slot":
        return sure(slots[node.name] ?? variables[node.name]);
      case "Set":
        return this.eagerly(node, (...values) =>
          sure({ kind: "Set", items: values.map((item) => ({ when: TRUE, item })), stored: [] }),
        );
      case "Record":
        return this.eagerly(node, (...values) => {
          const keys = node.keys.map((key) => this.fixedName(key));
          const fields = new Map(values.map((value, index) => [keys[index], { present: TRUE, value }]));
          return sure({ kind: "Record", keys, field: (key) => fields.get(key) });
        });
      case "Call":
        return this.eagerly(node, (...values) => this.call(node.name, node.operands, values));
      case ".":
        return this.eagerly(node, (owner) => this.attribute(false, owner, node.attribute));
      case "has": {
        const [attribute = "", ...rest] = node.path;
        if (rest.length === 0) return this.eagerly(node, (owner) => this.attribute(true, owner, attribute));
        const inner: Expression = { op: ".", operands: node.operands, attribute };
        return this.both({ ...node, path: [attribute] }, { op: "has", operands: [inner], path: rest });
      }
      case "hasTag":
      case "getTag":
        return this.eagerly(node, (owner, key) =>
          isA("Entity", owner) && isA("String", key)
            ? lookUp(node.op === "hasTag", this.tagOf(owner, key))
            : FAILURE,
        );
      case "is": {
        const [subject, group] = node.operands;
        if (group)
          return this.both({ ...node, operands: [subject] }, { op: "in", operands: [subject, group] });
        return this.eagerly(node, (entity) =>
          isA("Entity", entity) ? boolean(String(entity.type === node.type)) : FAILURE,
        );
      }
      case "like":
        return this.eagerly(node, (text) =>
          isA("String", text) ? boolean(patterns.like(text.terms[0], node.pattern)) : FAILURE,
        );
      case "in":
        return this.eagerly(node, (member, groups) =>
          isA("Entity", member) ? this.membership(member, groups) : FAILURE,
        );
      case "==":
        return this.eagerly(node, (left, right) => boolean(data.equal(left, right)));
      case "!=":
        return this.eagerly(node, (left, right) => boolean(not(data.equal(left, right))));
      case "isEmpty":
      case "contains":
      case "containsAll":
      case "containsAny":
        return this.eagerly(node, (set, other) =>
          set.kind === "Set" ? this.setTest(node.op, set, other) : FAILURE,
        );
      case "neg":
        return this.eagerly(node, (value) =>
          isA("Long", value) ? checked("Long", `(- ${value.terms[0]})`) : FAILURE,
        );
      case "+":
      case "-":
      case "*":
        return this.eagerly(node, (left, right) =>
          isA("Long", left) && isA("Long", right)
            ? checked("Long", `(${node.op} ${left.terms[0]} ${right.terms[0]})`)
            : FAILURE,
        );
      case "<":
      case "<=":
      case ">":
      case ">=": {
        const order = ORDERS[node.op];
        return this.eagerly(node, (left, right) =>
          isAtom(left) && ORDERED_KINDS.includes(left.kind) && isA(left.kind, right)
            ? boolean(order(left.terms[0], right.terms[0]))
            : FAILURE,
        );
      }
      default:
        return unhandled(node);
    }
  }

  private both(left: Expression, right: Expression): Evaluation {
    return this.evaluate({ op: "&&", operands: [left, right] });
  }

  /** Evaluates an operator that needs all its operands, and so fails if any of them does. */
  private eagerly(node: Expression, operate: (...values: Symbolic[]) => Evaluation): Evaluation {
    const operands = node.operands.map((each) => this.evaluate(each));
    const values = operands.flatMap(({ value }) => value ?? []);
    const result = values.length < operands.length ? FAILURE : operate(...values);
    return this.shared({ value: result.value, fails: any([...operands, result].map(({ fails }) => fails)) });
  }

  private shared({ value, fails }: Evaluation): Evaluation {
    const { script } = this.inputs;
    if (!value || !isAtom(value)) return { value, fails: script.share(fails, "Bool") };
    const [first = "", ...rest] = sortsOf(value.kind).map((sort, index) =>
      script.share(value.terms[index] ?? "", sort),
    );
    return { value: { ...value, terms: [first, ...rest] }, fails: script.share(fails, "Bool") };
  }

  private branch(condition: Expression, ifTrue: Expression, ifFalse: Expression): Evaluation {
    const { holds, fails } = this.truth(condition);
    const then = holds === FALSE ? FAILURE : this.evaluate(ifTrue);
    const otherwise = holds === TRUE ? FAILURE : this.evaluate(ifFalse);
    const value =
      then.value && otherwise.value
        ? choose(holds, then.value, otherwise.value)
        : (then.value ?? otherwise.value);
    return this.shared({ value, fails: or(fails, ite(holds, then.fails, otherwise.fails)) });
  }

  private attribute(isTest: boolean, owner: Symbolic, name: string): Evaluation {
    const record = isA("Entity", owner) ? this.attributesOf(owner) : owner;
    return record.kind === "Record" ? lookUp(isTest, record.field(this.fixedName(name))) : FAILURE;
  }

  /** A Terraform value could come to the name of any attribute. */
  private fixedName(name: string): string {
    if (this.inputs.data.literals.isUnknown(name))
      throw new Undecided("an attribute's name is a Terraform value");
    return name;
  }

  private literal(value: boolean | bigint | string): Symbolic {
    const { data } = this.inputs;
    if (typeof value === "boolean") return atom("Boolean", String(value));
    if (typeof value === "string") return atom("String", data.literals.termOf(STRINGS, value));
    return data.literals.isUnknown(String(value))
      ? data.read({ kind: "Long" }, `value ${value}`)
      : atom("Long", int(value));
  }

  private attributesOf({ type = "", terms }: Atom): Symbolic {
    const { data } = this.inputs;
    const shape = data.schema.entityTypes.get(type)?.shape ?? { kind: "Record", attributes: new Map() };
    return data.read(shape, NAMES.attributes(type), terms);
  }

  private tagOf({ type = "", terms: [id] }: Atom, { terms: [key] }: Atom): Field | undefined {
    const { data, script } = this.inputs;
    const [tags, name] = [data.schema.entityTypes.get(type)?.tags, NAMES.tag(type)];
    return (
      tags && {
        present: script.apply(NAMES.presence(name), "Bool", [id, key]),
        value: data.read(tags, name, [id, key]),
      }
    );
  }

  private membership(member: Atom, groups: Symbolic): Evaluation {
    const { data } = this.inputs;
    if (groups.kind !== "Set") return isA("Entity", groups) ? boolean(this.isIn(member, groups)) : FAILURE;
    const holdsOthers = [
      ...groups.items.map(({ when, item }) => (item.kind === "Entity" ? FALSE : when)),
      ...groups.stored.map((set) =>
        set.element.kind === "Entity"
          ? FALSE
          : data.some({ ...groups, items: [], stored: [set] }, () => TRUE),
      ),
    ];
    const holds = data.some(groups, (group) => (isA("Entity", group) ? this.isIn(member, group) : FALSE));
    return { ...boolean(holds), fails: any(holdsOthers) };
  }

  private isIn(member: Atom, group: Atom): Term {
    const { data, actions } = this.inputs;
    if (!isActionType(member.type ?? "")) return data.isIn(member, group);
    const throughGroups = [...actions.actions.values()].map(({ uid, parents }) => {
      const isThis = parents.length > 0 ? data.equal(member, this.entity(uid)) : FALSE;
      const ancestors = isThis === FALSE ? [] : [...actionLineage(uid, actions).ancestors.values()];
      return and(isThis, any(ancestors.map((ancestor) => data.equal(group, this.entity(ancestor)))));
    });
    return any([data.equal(member, group), ...throughGroups]);
  }

  private setTest(op: string, set: SymbolicSet, other: Symbolic | undefined): Evaluation {
    const { data } = this.inputs;
    if (!other) return boolean(not(data.some(set, () => TRUE)));
    if (op === "contains") return boolean(data.contains(set, other));
    if (other.kind !== "Set") return FAILURE;
    if (op === "containsAll") return boolean(data.containsAll(set, other));
    // Going through a written-out set needs no witness.
    const [walked, searched] = other.stored.length === 0 ? [other, set] : [set, other];
    return boolean(data.some(walked, (item) => data.contains(searched, item)));
  }

  private call(
    name: FunctionName | MethodName,
    [argument]: readonly Expression[],
    values: readonly Symbolic[],
  ): Evaluation {
    if (name === "unknown") throw new Undecided("unknown() has no value");
    if (isOneOf(FUNCTIONS, name)) {
      if (values.length !== 1 || values[0]?.kind !== "String") return FAILURE;
      const text = argument?.op === "Value" ? String(argument.value) : undefined;
      if (text === undefined || this.inputs.data.literals.isUnknown(text))
        throw new Undecided(`${name}() is given a text that is not fixed`);
      const value = extensionAtom(name, text);
      return value ? sure(value) : FAILURE;
    }
    const method = METHODS[name];
    const [self, other = self] = values.filter(isAtom);
    if (!self || !other || values.map(({ kind }) => kind).join() !== method.takes.join()) return FAILURE;
    const result = method.result(self, other);
    return method.gives === "Boolean" ? boolean(result) : checked(method.gives, result);
  }
}

function lookUp(isTest: boolean, field: Field | undefined): Evaluation {
  if (isTest) return boolean(field?.present ?? FALSE);
  return field ? { value: field.value, fails: not(field.present) } : FAILURE;
}

const checked = (kind: AtomKind, term: Term): Evaluation => ({
  value: atom(kind, term),
  fails: not(between(LEAST_LONG, term, MOST_LONG)),
});

const ORDERED_KINDS: readonly AtomKind[] = ["Long", "datetime", "duration"];
const ORDERS = {
  "<=": (left, right) => atMost(left, right),
  ">=": (left, right) => atMost(right, left),
  "<": (left, right) => not(atMost(right, left)),
  ">": (left, right) => not(atMost(left, right)),
} satisfies Record<string, (left: Term, right: Term) => Term>;

function choose(test: Term, a: Symbolic, b: Symbolic): Symbolic {
  if (a.kind === "Set" && b.kind === "Set") {
    const either = <Part extends { when: Term }>(ofA: readonly Part[], ofB: readonly Part[]): Part[] => [
      ...ofA.map((part) => ({ ...part, when: and(test, part.when) })),
      ...ofB.map((part) => ({ ...part, when: and(not(test), part.when) })),
    ];
    return { kind: "Set", items: either(a.items, b.items), stored: either(a.stored, b.stored) };
  }
  if (a.kind === "Record" && b.kind === "Record") {
    const field = (key: string): Field | undefined => {
      const [ofA, ofB] = [a.field(key), b.field(key)];
      const value = ofA && ofB ? choose(test, ofA.value, ofB.value) : (ofA ?? ofB)?.value;
      return value && { present: ite(test, ofA?.present ?? FALSE, ofB?.present ?? FALSE), value };
    };
    return { kind: "Record", keys: [...new Set([...a.keys, ...b.keys])], field };
  }
  if (!isAtom(a) || !isAtom(b) || a.kind !== b.kind || a.type !== b.type)
    throw new Undecided("the branches of an if have different types");
  const [first = "", ...rest] = a.terms.map((term, index) => ite(test, term, b.terms[index] ?? ""));
  return { ...a, terms: [first, ...rest] };
}
