/** Cedar's evaluator over unknown data. It needs no validated policy: a type error is an error, as in Cedar. */
import { actionLineage } from "../../../model/decide/scope";
import { CONSTRUCTORS } from "../../../model/entities/entity";
import type { Slot } from "../../../model/policies/policy-set";
import type { Schema } from "../../../model/schema/schema";
import type { Expression, Variable } from "../../../model/syntax/expression";
import { PARTS, type PolicyTree } from "../../../model/syntax/policy-tree";
import { type EntityUid, isActionType } from "../../../model/uid";
import { Undecided } from "../z3";
import { METHODS, parseExtension } from "./extensions";
import type { Patterns } from "./like";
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

/** The value counts only where `fails` is false. It is absent where that is nowhere. */
interface Outcome {
  readonly value?: Symbolic;
  readonly fails: Term;
}

export interface Truth {
  readonly holds: Term;
  readonly fails: Term;
}

export interface Surroundings {
  readonly script: Script;
  readonly data: UnknownData;
  readonly patterns: Patterns;
  readonly variables: Readonly<Record<Variable, Symbolic>>;
  readonly slots: Readonly<Partial<Record<Slot, Symbolic>>>;
  /** The policy's own schema, which says what groups an action is in. */
  readonly actions: Schema;
  /** Collects why a test was left free to be true, false or an error. A proof that holds all the same is sound. */
  readonly gaps: Set<string>;
}

const FAILURE: Outcome = { fails: TRUE };
const sure = (value: Symbolic): Outcome => ({ value, fails: FALSE });
const boolean = (term: Term): Outcome => sure(atom("Boolean", term));
const isA = (kind: AtomKind, value: Symbolic | undefined): value is Atom => value?.kind === kind;

export class Evaluator {
  constructor(private readonly around: Surroundings) {}

  /** A policy applies where `holds` is true, which it never is beside an error. */
  policy({ scope, clauses }: PolicyTree): Truth {
    const conditions = clauses.map(
      ({ kind, body }): Expression => (kind === "when" ? body : { op: "!", operands: [body] }),
    );
    const { holds, fails } = this.conjunction(
      [...PARTS.flatMap((part) => scope[part] ?? []), ...conditions].map((each) => () => this.truth(each)),
    );
    return { holds: and(holds, not(fails)), fails };
  }

  entity({ type, id }: EntityUid): Atom {
    return atom("Entity", this.around.data.literals.termOf(type, id), type);
  }

  /** Cedar stops at the first that is false, so only one that it reaches can fail. */
  private conjunction(parts: readonly (() => Truth)[]): Truth {
    const { script } = this.around;
    let [holds, fails] = [TRUE, FALSE];
    for (const part of parts) {
      if (holds === FALSE || fails === TRUE) break;
      const next = part();
      fails = script.share(or(fails, and(holds, next.fails)), "Bool");
      holds = script.share(and(holds, next.holds), "Bool");
    }
    return { holds, fails };
  }

  private truth(node: Expression): Truth {
    try {
      const { value, fails } = this.evaluate(node);
      return isA("Boolean", value) ? { holds: value.terms[0], fails } : { holds: FALSE, fails: TRUE };
    } catch (error) {
      if (!(error instanceof Undecided)) throw error;
      const { script, gaps } = this.around;
      gaps.add(error.message);
      return {
        holds: script.apply(script.freshName(), "Bool"),
        fails: script.apply(script.freshName(), "Bool"),
      };
    }
  }

  private evaluate(node: Expression): Outcome {
    const asOutcome = ({ holds, fails }: Truth): Outcome => ({ ...boolean(holds), fails });
    const negated = ({ holds, fails }: Truth): Truth => ({ holds: not(holds), fails });
    switch (node.op) {
      case "&&":
        return asOutcome(this.conjunction(node.operands.map((each) => () => this.truth(each))));
      case "||":
        return asOutcome(
          negated(this.conjunction(node.operands.map((each) => () => negated(this.truth(each))))),
        );
      case "!":
        return asOutcome(negated(this.truth(node.operands[0])));
      case "if-then-else":
        return this.branch(...node.operands);
      case "has": {
        const [attribute = "", ...rest] = node.path;
        if (rest.length === 0) break;
        const inner: Expression = { op: ".", operands: node.operands, attribute };
        return this.evaluate({
          op: "&&",
          operands: [
            { ...node, path: [attribute] },
            { op: "has", operands: [inner], path: rest },
          ],
        });
      }
      case "is": {
        const [subject, group] = node.operands;
        if (!group) break;
        return this.evaluate({
          op: "&&",
          operands: [
            { ...node, operands: [subject] },
            { op: "in", operands: [subject, group] },
          ],
        });
      }
    }
    const operands = node.operands.map((each) => this.evaluate(each));
    const values = operands.flatMap(({ value }) => value ?? []);
    const result = values.length < operands.length ? FAILURE : this.operate(node, values);
    return this.shared({ value: result.value, fails: any([...operands, result].map(({ fails }) => fails)) });
  }

  private shared({ value, fails }: Outcome): Outcome {
    const { script } = this.around;
    if (!value || !isAtom(value)) return { value, fails: script.share(fails, "Bool") };
    const [first = "", ...rest] = sortsOf(value.kind).map((sort, index) =>
      script.share(value.terms[index] ?? "", sort),
    );
    return { value: { ...value, terms: [first, ...rest] }, fails: script.share(fails, "Bool") };
  }

  private branch(condition: Expression, ifTrue: Expression, ifFalse: Expression): Outcome {
    const { holds, fails } = this.truth(condition);
    const then = holds === FALSE ? FAILURE : this.evaluate(ifTrue);
    const otherwise = holds === TRUE ? FAILURE : this.evaluate(ifFalse);
    const value =
      then.value && otherwise.value
        ? choose(holds, then.value, otherwise.value)
        : (then.value ?? otherwise.value);
    return this.shared({ value, fails: or(fails, ite(holds, then.fails, otherwise.fails)) });
  }

  /** For an operator that evaluates all its operands. */
  private operate(node: Expression, values: readonly Symbolic[]): Outcome {
    const { data, variables, slots, patterns } = this.around;
    const [left, right] = values;
    switch (node.op) {
      case "Value":
        return sure(this.literal(node.value));
      case "Entity":
        return sure(this.entity(node.entity));
      case "Var":
        return sure(variables[node.name]);
      case "Slot":
        return sure(slots[node.name] ?? variables[node.name]);
      case "Set":
        return sure({ kind: "Set", items: values.map((item) => ({ when: TRUE, item })), stored: [] });
      case "Record": {
        const fields = new Map(values.map((value, index) => [node.keys[index], { present: TRUE, value }]));
        return sure({ kind: "Record", keys: node.keys, field: (key) => fields.get(key) });
      }
      case "Call":
        return this.call(node.name, node.operands, values);
      case ".":
      case "has": {
        const record = isA("Entity", left) ? this.attributesOf(left) : left;
        if (record?.kind !== "Record") return FAILURE;
        return lookUp(
          node.op === "has",
          record.field(node.op === "has" ? (node.path[0] ?? "") : node.attribute),
        );
      }
      case "hasTag":
      case "getTag":
        return isA("Entity", left) && isA("String", right)
          ? lookUp(node.op === "hasTag", this.tagOf(left, right))
          : FAILURE;
      case "is":
        return isA("Entity", left) ? boolean(String(left.type === node.type)) : FAILURE;
      case "like":
        return isA("String", left) ? boolean(patterns.like(left.terms[0], node.pattern)) : FAILURE;
      case "in":
        return isA("Entity", left) && right ? this.membership(left, right) : FAILURE;
      case "==":
      case "!=": {
        const isEqual = left && right ? data.equal(left, right) : FALSE;
        return boolean(node.op === "==" ? isEqual : not(isEqual));
      }
      case "isEmpty":
      case "contains":
      case "containsAll":
      case "containsAny":
        return left?.kind === "Set" ? this.setTest(node.op, left, right) : FAILURE;
      case "neg":
        return isA("Long", left) ? checked("Long", `(- ${left.terms[0]})`) : FAILURE;
      default:
        return left && right && isAtom(left) && isA(left.kind, right)
          ? arithmetic(node.op, left, right)
          : FAILURE;
    }
  }

  private literal(value: boolean | bigint | string): Symbolic {
    const { data } = this.around;
    if (typeof value === "boolean") return atom("Boolean", String(value));
    if (typeof value === "string") return atom("String", data.literals.termOf(STRINGS, value));
    return data.literals.isUnknown(String(value))
      ? data.read({ kind: "Long" }, `value ${value}`)
      : atom("Long", int(value));
  }

  private attributesOf({ type = "", terms }: Atom): Symbolic {
    const { data } = this.around;
    const shape = data.schema.entityTypes.get(type)?.shape ?? { kind: "Record", attributes: new Map() };
    return data.read(shape, NAMES.attributes(type), terms);
  }

  private tagOf({ type = "", terms: [id] }: Atom, { terms: [key] }: Atom): Field | undefined {
    const { data, script } = this.around;
    const [tags, name] = [data.schema.entityTypes.get(type)?.tags, NAMES.tag(type)];
    return (
      tags && {
        present: script.apply(NAMES.presence(name), "Bool", [id, key]),
        value: data.read(tags, name, [id, key]),
      }
    );
  }

  private membership(member: Atom, groups: Symbolic): Outcome {
    const { data } = this.around;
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
    const { data, actions } = this.around;
    if (!isActionType(member.type ?? "")) return data.isIn(member, group);
    const throughGroups = [...actions.actions.values()].map(({ uid, parents }) => {
      const isThis = parents.length > 0 ? data.equal(member, this.entity(uid)) : FALSE;
      const ancestors = isThis === FALSE ? [] : [...actionLineage(uid, actions).ancestors.values()];
      return and(isThis, any(ancestors.map((ancestor) => data.equal(group, this.entity(ancestor)))));
    });
    return any([data.equal(member, group), ...throughGroups]);
  }

  private setTest(op: string, set: SymbolicSet, other: Symbolic | undefined): Outcome {
    const { data } = this.around;
    if (!other) return boolean(not(data.some(set, () => TRUE)));
    if (op === "contains") return boolean(data.contains(set, other));
    if (other.kind !== "Set") return FAILURE;
    if (op === "containsAll") return boolean(data.containsAll(set, other));
    // Going through a written-out set needs no witness.
    const [walked, searched] = other.stored.length === 0 ? [other, set] : [set, other];
    return boolean(data.some(walked, (item) => data.contains(searched, item)));
  }

  private call(name: string, [argument]: readonly Expression[], values: readonly Symbolic[]): Outcome {
    if ((Object.values(CONSTRUCTORS) as string[]).includes(name)) {
      if (values.length !== 1 || values[0]?.kind !== "String") return FAILURE;
      const text = argument?.op === "Value" ? String(argument.value) : undefined;
      if (text === undefined || this.around.data.literals.isUnknown(text))
        throw new Undecided(`${name}() is given a text that is not fixed`);
      const value = parseExtension(name, text);
      return value ? sure(value) : FAILURE;
    }
    const method = METHODS.get(name);
    if (!method) throw new Undecided(`the prover does not know ${name}()`);
    const [self, other = self] = values.filter(isAtom);
    if (!self || !other || values.map(({ kind }) => kind).join() !== method.takes.join()) return FAILURE;
    const result = method.result(self, other);
    return method.gives === "Boolean" ? boolean(result) : checked(method.gives, result);
  }
}

function lookUp(isTest: boolean, field: Field | undefined): Outcome {
  if (isTest) return boolean(field?.present ?? FALSE);
  return field ? { value: field.value, fails: not(field.present) } : FAILURE;
}

const checked = (kind: AtomKind, term: Term): Outcome => ({
  value: atom(kind, term),
  fails: not(between(LEAST_LONG, term, MOST_LONG)),
});

function arithmetic(op: string, { kind, terms: [left] }: Atom, { terms: [right] }: Atom): Outcome {
  if (["+", "-", "*"].includes(op))
    return kind === "Long" ? checked(kind, `(${op} ${left} ${right})`) : FAILURE;
  if (!["Long", "datetime", "duration"].includes(kind)) return FAILURE;
  const order = {
    "<=": atMost(left, right),
    ">=": atMost(right, left),
    "<": not(atMost(right, left)),
    ">": not(atMost(left, right)),
  };
  if (!Object.hasOwn(order, op)) throw new Undecided(`the prover does not know ${op}`);
  return boolean(order[op as keyof typeof order]);
}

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
