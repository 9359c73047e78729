/** A filter's condition as plain JSON, for adapters to other databases. */
import { CONSTRUCTORS } from "../../model/entities/entity";
import { ExtensionValue, extensionText, hasText } from "../../model/evaluate/extension-values";
import { type Formula, type Operand, Term } from "../../model/evaluate/residual";
import { EntityValue, SetValue, type Value } from "../../model/evaluate/runtime-values";
import type { FilterCondition, FilterTerm } from "./filter-shapes";

export function conditionOf(formula: Formula): FilterCondition {
  if (typeof formula === "boolean") return formula;
  if (formula.op === "not") return { op: "not", operands: [conditionOf(formula.operand)] };
  if ("size" in formula) return { op: formula.op, operands: formula.operands.map(conditionOf) };
  const [term, { policy }] = [termOf(formula.term), formula];
  return "ids" in formula
    ? { op: formula.op, term, type: formula.type, ids: [...formula.ids], policy }
    : { op: formula.op, term, policy };
}

function termOf(operand: Operand): FilterTerm {
  if (!(operand instanceof Term)) return constantOf(operand);
  const { operation: node } = operand;
  if (!node) return { op: "row" };
  const operands = operand.operands.map(termOf);
  if (node.op === ".") return { op: "attribute", name: node.attribute, operands };
  if (node.op === "like") return { op: "like", pattern: [...node.pattern], operands };
  return node.op === "Record"
    ? { op: "Record", keys: [...node.keys], operands }
    : { op: node.op === "Call" ? node.name : node.op, operands };
}

function constantOf(value: Value): FilterTerm {
  if (typeof value === "bigint") return { op: "long", value: String(value) };
  if (typeof value !== "object") return { op: "value", value };
  if (value instanceof EntityValue)
    return { op: "entity", type: value.lineage.uid.type, id: value.lineage.uid.id };
  if (value instanceof SetValue) return { op: "Set", operands: value.members.map(constantOf) };
  if (!(value instanceof ExtensionValue))
    return {
      op: "Record",
      keys: value.names,
      operands: value.names.map((name) => constantOf(value.get(name) as Value)),
    };
  if (hasText(value)) return { op: CONSTRUCTORS[value.kind], operands: [constantOf(extensionText(value))] };
  return {
    op: "offset",
    operands: [new ExtensionValue("datetime", 0), new ExtensionValue("duration", value.amount)].map(
      constantOf,
    ),
  };
}
