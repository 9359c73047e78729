/** A policy as a formula over the things that it tests, with what the schema settles filled in. */
import type { Lineage } from "../../model/decide/lineage";
import type { Expression } from "../../model/syntax/expression";
import { type Outline, PARTS } from "../../model/syntax/policy-tree";
import { print } from "../../model/syntax/print";
import type { EntityUid } from "../../model/uid";

/** All that the schema says of a request: its action, and the types of its principal and resource. */
export interface RequestShape {
  readonly action: Lineage;
  readonly principal: PartyShape;
  readonly resource: PartyShape;
}

export interface PartyShape {
  readonly type: string;
  readonly ancestorTypes: ReadonlySet<string>;
}

/** True, false, or the text of the first test that would have to be known. */
type Verdict = boolean | string;

const texts = new WeakMap<Expression, string>();

const not = (verdict: Verdict): Verdict => (typeof verdict === "boolean" ? !verdict : verdict);
const either = (verdicts: readonly Verdict[]): Verdict =>
  verdicts.includes(true) || (verdicts.find((verdict) => verdict !== false) ?? false);
const both = (verdicts: readonly Verdict[]): Verdict => not(either(verdicts.map(not)));

/** A class of requests: those of one shape in which some tests come out as assumed. */
export class Supposition {
  constructor(
    private readonly shape: RequestShape,
    private readonly assumed: ReadonlyMap<string, boolean> = new Map(),
  ) {}

  assuming(test: string, result: boolean): Supposition {
    return new Supposition(this.shape, new Map(this.assumed).set(test, result));
  }

  applies({ scope, clauses }: Outline): Verdict {
    return both([
      ...PARTS.flatMap((part) => scope[part] ?? []).map((constraint) => this.verdict(constraint)),
      ...clauses.map(({ kind, body }) => (kind === "when" ? this.verdict(body) : not(this.verdict(body)))),
    ]);
  }

  /** Whether `applies` is true. Most policies fail at their first test, where this stops. */
  surelyApplies(outline: Outline): boolean {
    const first = outline.scope.principal ?? outline.scope.resource;
    return (!first || this.verdict(first) === true) && this.applies(outline) === true;
  }

  private verdict(expression: Expression): Verdict {
    const { op, operands, text } = expression;
    const inner = (): Verdict[] => operands.map((operand) => this.verdict(operand));
    if (op === "&&") return both(inner());
    if (op === "||") return either(inner());
    if (op === "!") return not(either(inner()));
    if (op === "!=") return not(this.verdict({ op: "==", operands }));
    if (op === "Value" && (text === "true" || text === "false")) return text === "true";
    if (!texts.has(expression)) texts.set(expression, print(expression));
    return this.ofVariable(expression) ?? this.test(texts.get(expression) ?? "");
  }

  /** For `==`, `in` and `is` between a part of the request and entities that are written out. */
  private ofVariable({ op, operands: [left, right], text }: Expression): Verdict | undefined {
    const part = PARTS.find((name) => left?.op === "Var" && left.text === name);
    if (!part || !["==", "in", "is"].includes(op)) return undefined;
    const targets = op !== "==" && right?.op === "Set" ? right.operands : right ? [right] : [];
    if (targets.some(({ entity }) => !entity)) return undefined;
    const type = part === "action" ? this.shape.action.uid.type : this.shape[part].type;
    if (op === "is" && (type !== text || !right)) return type === text;

    const relate = (entity: EntityUid, key: string): Verdict[] => {
      if (part === "action") {
        const { action } = this.shape;
        return [action.key === key, op !== "==" && action.ancestors.has(key)];
      }
      const canBeBelow = op !== "==" && this.shape[part].ancestorTypes.has(entity.type);
      return [
        entity.type === type && this.test(`${part} == ${key}`),
        canBeBelow && this.test(`${part} below ${key}`),
      ];
    };
    return either(targets.flatMap(({ entity, text: key = "" }) => (entity ? relate(entity, key) : [])));
  }

  private test(text: string): Verdict {
    return this.assumed.get(text) ?? text;
  }
}
