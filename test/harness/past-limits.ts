/** Files that are past each limit, to lay over FinancialApp's. A test expects each refusal, and a benchmark times it. */
import { LIMITS } from "../../model/limits";

const [SCHEMA, ENTITIES] = ["schema/extra.cedarschema", "test/decisions/entities.json"];
const [POLICY, LINKS] = ["policies/extra.cedar", "policies/links.yaml"];

const forbidWhen = (condition: string): string =>
  `forbid (principal, action, resource) when { ${condition} };`;
const each = <Item>(length: number, make: (index: number) => Item): Item[] =>
  Array.from({ length }, (_, index) => make(index));
const role = (index: number): object => ({ type: "FinancialApp::Role", id: String(index) });

function doublingTypes(): string {
  const record = (index: number): object => ({
    type: "Record",
    attributes: index > 0 ? { a: { type: `T${index - 1}` }, b: { type: `T${index - 1}` } } : {},
  });
  const commonTypes = Object.fromEntries(each(40, (index) => [`T${index}`, record(index)]));
  return JSON.stringify({ X: { actions: {}, entityTypes: {}, commonTypes } });
}

export const PAST_LIMITS: Record<string, () => Record<string, string>> = {
  "a file's size": () => ({ [POLICY]: " ".repeat(LIMITS.fileBytes + 1) }),
  "a policy's size": () => ({ [POLICY]: forbidWhen(`"${"x".repeat(LIMITS.statementBytes)}" == ""`) }),
  "a schema's size": () => ({ [SCHEMA]: `namespace X {${" ".repeat(LIMITS.schemaBytes)}}` }),
  "a YAML file's size": () => ({ [LINKS]: "# x\n".repeat(LIMITS.yamlBytes / 4 + 1) }),
  "nesting in a policy": () => ({ [POLICY]: forbidWhen(`${"(".repeat(40_000)}true${")".repeat(40_000)}`) }),
  "a chain of operators": () => ({ [POLICY]: forbidWhen(`${"true||".repeat(15_000)}true`) }),
  "nesting in JSON": () => ({ [ENTITIES]: "[".repeat(100_000) }),
  "nesting in YAML": () => ({ [LINKS]: `a: ${"[".repeat(100_000)}` }),
  "nesting in a schema": () => ({
    [SCHEMA]: `namespace X { type T = ${"Set<".repeat(5000)}Long${">".repeat(5000)}; }`,
  }),
  "a schema's types that double at each step": () => ({
    [SCHEMA]: `namespace X { type T0 = Long; ${each(40, (n) => `type T${n + 1} = { a: T${n}, b: T${n} };`).join(" ")} }`,
  }),
  "a JSON schema's types that double at each step": () => ({ "schema/extra.json": doublingTypes() }),
  "YAML aliases": () => ({
    [LINKS]: ["a0: &a0 [x]", ...each(12, (n) => `a${n + 1}: &a${n + 1} [${each(9, () => `*a${n}`)}]`)].join(
      "\n",
    ),
  }),
  "an entity's ancestors": () => ({
    [ENTITIES]: JSON.stringify([
      {
        uid: { type: "FinancialApp::User", id: "alice" },
        attrs: { department: "Finance", clearance_level: 2 },
        parents: each(LIMITS.ancestors + 1, role),
      },
    ]),
  }),
  "a table's cells": () => ({
    "test/decisions/financial-app.csv": `principal,action,resource,expect\n${"a,b,c,DENY\n".repeat(LIMITS.tableCells + 1)}`,
  }),
};
