import fc from "fast-check";
import { explain } from "../../analysis/explain/explain-decision";
import { printTree, treeOf } from "../../model/syntax/policy-tree";
import { avpInProcess as avp } from "../support/avp";
import { project } from "../support/files";
import { graphs, models, parsed, policyText, questions } from "../support/random-model";
import { askCedar, SEED } from "./fixtures";

test("a default deny shows the closest permit first, and the value that failed", async () => {
  const { status, stdout } = await avp(["explain", "junior-analyst", "Read", "Q4-Report-2024"]);
  expect(status).toBe(0);
  expect(stdout.split("\n").slice(0, 8)).toEqual([
    "junior-analyst Read Q4-Report-2024: DENY by default",
    "",
    "The permits that came closest:",
    "",
    "  permit analyst-read-own-department (policies/analyst-read-own-department.cedar:1): does not apply",
    '    held    principal in FinancialApp::Role::"Analyst"',
    '    held    action == FinancialApp::Action::"Read"',
    "    FAILED  principal.clearance_level >= 2 is false: principal.clearance_level is 1",
  ]);
});

test("a forbid is shown with the permit that it overrules", async () => {
  expect((await avp(["explain", "bob", "Delete", "Q4-Report-2024", "--format", "json"])).json).toMatchObject({
    principal: 'FinancialApp::User::"bob"',
    decision: "DENY",
    by: ["no-delete-confidential"],
    closest: [],
    policies: [
      { policy: "admin-full-access", effect: "permit", outcome: "applies" },
      {
        policy: "no-delete-confidential",
        file: "policies/no-delete-confidential.cedar",
        line: 1,
        outcome: "applies",
        conditions: [
          { kind: "scope", held: true },
          { held: true, operands: [{ expression: "resource.classification", value: '"confidential"' }] },
        ],
      },
    ],
  });
});

test("an evaluation error is shown, and is a finding", async () => {
  const { status, stdout } = await avp(["explain", "bob", "Delete", 'Document::"gone"']);
  expect(stdout).toMatch(/ALLOW by admin-full-access\nEvaluation error: no-delete-confidential: /);
  expect(stdout).toMatch(/ERROR +resource.classification == "confidential" fails: .*does not exist/);
  expect(status).toBe(1);
});

test("a misspelt argument is an error with a suggestion, never a DENY", async () => {
  expect(await avp(["explain", "alcie", "Read", "Q4-Report-2024"])).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(/<principal>.*"alcie"[\s\S]*did you mean "alice"/),
  });
});

test("explain shows values of every type as Cedar works them out", async () => {
  const folder = project({
    "schema/s.cedarschema": `namespace A { entity U { boss?: U, teams: Set<String> };
      action a appliesTo { principal: U, resource: U, context: { ip: ipaddr, at: datetime, n: Long } }; }`,
    "policies/p.cedar": `permit (principal, action, resource)
      when { context.ip.isInRange(ip("10.0.0.0/8")) || principal.teams.contains("ops") }
      when { context.at < datetime("2020-01-01") && context.n + 1 > 9223372036854775806 }
      when { principal has boss && principal.boss == resource }
      unless { context.n == 4 };`,
    "e.json": [{ uid: { type: "A::U", id: "u" }, attrs: { teams: ["dev"] } }],
  });
  const context = '{"ip": "192.0.2.1", "at": "2024-05-06T07:08:09Z", "n": 4}';
  const { stdout } = await avp(
    ["explain", "u", "a", "u", "--entities", "e.json", "--context", context],
    folder,
  );
  expect(
    stdout
      .split("\n")
      .slice(6, -1)
      .map((line) => line.trim()),
  ).toEqual([
    'context.ip.isInRange(ip("10.0.0.0/8")) is false: context.ip is ip("192.0.2.1")',
    'principal.teams.contains("ops") is false: principal.teams is ["dev"]',
    'FAILED  context.at < datetime("2020-01-01") is false: context.at is datetime("2024-05-06T07:08:09Z")',
    "FAILED  context.n + 1 > 9223372036854775806 is false: context.n + 1 is 5",
    "FAILED  principal has boss is false",
    "skipped principal.boss == resource is not reached",
    "FAILED  unless context.n == 4 is true: context.n is 4",
  ]);
});

test("what explain says of each policy is what Cedar says of that policy alone", () => {
  const seen = new Set();
  fc.assert(
    fc.property(models(8), graphs, questions, (model, graph, question) => {
      const { inScope, closest } = explain(model, question, graph);
      const outcomes = new Map([...inScope, ...closest].map(({ rule, outcome }) => [rule.name, outcome]));
      for (const policy of model.policies) {
        const alone = { ...model, policies: [policy], links: [] };
        const { reason, errors } = askCedar(alone, question, graph).diagnostics;
        const expected = errors.length > 0 ? "error" : reason.length > 0 ? "applies" : "does not apply";
        expect(outcomes.get(policy.name) ?? "does not apply").toBe(expected);
        seen.add(expected);
      }
    }),
    { seed: SEED, numRuns: 60 },
  );
  expect(seen.size).toBe(3);
});

test("a policy that is printed again parses to the same tree", () => {
  const intricate = [
    "1 - (2 - 3) * -4 == -(5 + -(context.n))",
    "!(!(true || false) && (1 < 2) == true)",
    '(if true then context else context)["a b"].c has "if"',
    'context.s like "a\\*b*\\"\\n" && {"k k": [1, -9223372036854775808], in_: 9007199254740993}.in_ == 1',
    'decimal("1.5").lessThan(decimal("2.0")) && [].isEmpty() && (1 + 2).x && (true || (false || true))',
  ].map((condition) => [`forbid (principal, action, resource) unless { ${condition} };`]);
  fc.assert(
    fc.property(policyText, (text) => {
      const again = parsed("p", printTree(treeOf(parsed("p", text))));
      expect(again.json).toEqual(parsed("p", text).json);
      expect(new Set(again.text.match(/\d{16,}/g))).toEqual(new Set(text.match(/\d{16,}/g)));
    }),
    { seed: SEED, numRuns: 150, examples: intricate },
  );
});
