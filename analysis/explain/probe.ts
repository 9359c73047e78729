/** Asks Cedar what an expression comes to in one request. */
import { cedar } from "../../model/cedar";
import type { Question } from "../../model/decide/decider";
import type { Entity } from "../../model/entities/entity";
import { type Expression, fromJson, integerOf, leaf } from "../../model/syntax/expression";
import { print } from "../../model/syntax/print";

type Truth = boolean | { readonly error: string };

export class Probe {
  constructor(
    private readonly question: Question,
    private readonly entities: Entity[],
  ) {}

  truthOf(expression: Expression): Truth {
    const answer = cedar((engine) => engine.isAuthorized(this.call(expression)));
    const [error] =
      answer.type === "failure"
        ? answer.errors
        : answer.response.diagnostics.errors.map((each) => each.error);
    if (error) return { error: error.message };
    return answer.type === "success" && answer.response.decision === "allow";
  }

  /**
   * Cedar gives out decisions and no values. But asked to compare an unknown with the expression, its
   * partial evaluator hands the comparison back with the expression worked out.
   */
  valueOf(expression: Expression): Expression | undefined {
    const unknown = { op: "unknown", operands: [leaf("Value", '"value"')] };
    const answer = cedar((engine) =>
      engine.isAuthorizedPartial(this.call({ op: "==", operands: [unknown, expression] })),
    );
    const residual = answer.type === "residuals" ? answer.response.residuals.probe?.conditions[0] : undefined;
    let node = residual && fromJson(residual.body);
    while (node?.op === "&&") node = node.operands[1];
    return node?.operands[1] && readable(node.operands[1]);
  }

  private call(condition: Expression) {
    const { principal, action, resource, context } = this.question;
    const probe = `permit (principal, action, resource) when { ${print(condition)} };`;
    return {
      principal,
      action,
      resource,
      context,
      entities: this.entities,
      policies: { staticPolicies: { probe } },
    };
  }
}

/** Owns up to a number that JSON has rounded, and gives a time as a date where Cedar counts from 1970. */
function readable(value: Expression): Expression {
  const integer = integerOf(value);
  if (integer !== undefined && !Number.isSafeInteger(Number(integer)))
    return leaf("Value", `about ${integer}`);
  const [, elapsed] =
    /^datetime\("1970-01-01"\)\.offset\(duration\("(-?\d+)ms"\)\)$/.exec(print(value)) ?? [];
  const date = new Date(Number(elapsed)).toJSON();
  if (date) return { op: "datetime", operands: [leaf("Value", `"${date.replace(".000Z", "Z")}"`)] };
  return { ...value, operands: value.operands.map(readable) };
}
