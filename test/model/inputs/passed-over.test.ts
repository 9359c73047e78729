import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { demoFiles, project } from "../../support/files";
import { finding, load, loadDemo } from "../../support/model";

const HEADER = "principal,action,resource,expect";
const ROW = "alice,Read,Q4-Report-2024,ALLOW";
const CASE = { principal: "alice", action: "Read", resource: "Q4-Report-2024", expect: "ALLOW" };
const JSON_CELL = '"{""mfa"": true}"';
const table = (...lines) =>
  loadDemo({ "test/decisions/t.csv": lines.join("\n") }, {}, ["test/decisions/t.csv"]);
const withColumn = (heading, cell) => table(`${HEADER},${heading}`, `${ROW},${cell}`);

describe("a column that is not read", () => {
  test.each(["Context (JSON)", "Request context", "context_json", "requestContext", "ctx"])(
    "%s is an error",
    (heading) => {
      expect(withColumn(heading, JSON_CELL).errors).toEqual([
        finding(/not read/, /rename it to "context"/, { line: 1, column: 34 }),
      ]);
    },
  );

  test.each([
    ["Extra", JSON_CELL, /JSON object/],
    ...["Decided by", "By policy", "Policy", "policies", "Determining policies", "policy_id"].map(
      (heading) => [heading, "x", /not checked/],
    ),
  ])("%s draws a warning", (heading, cell, message) => {
    expect(withColumn(heading, cell)).toMatchObject({ errors: [], warnings: [finding(message as RegExp)] });
  });

  test.each(["Notes", "Reviewed by", "Approved by", "Business context", "Policy owner"])(
    "%s is the author's own",
    (heading) => {
      expect(withColumn(heading, "{see} the audit").diagnostics).toEqual([]);
    },
  );

  test("Policy is the author's own beside by", () => {
    expect(withColumn("by,Policy", ",SEC-4").diagnostics).toEqual([]);
  });
});

describe("a row that begins with #", () => {
  test.each([
    "# remark, with a comma",
    "#tight,remark",
    "# one, two, three, four, five",
    '# a "quoted" word, too',
    "# columns: principal, action, resource, expect",
  ])("%s is a remark", (remark) => {
    const { diagnostics, tables } = table(remark, HEADER, remark, ROW);
    expect([diagnostics, tables[0].cases.length]).toEqual([[], 1]);
  });

  test.each([
    `#${ROW}`,
    `# ${ROW}`,
    "# 1,Read,Q4-Report-2024,ALOW",
    "#1,Read",
    "# 1,Raed,x,DENY",
    "#1,Raed,x,ALOW",
  ])("%s is a case", (row) => {
    expect(table(HEADER, ROW, row).errors[0]).toMatchObject({ line: 3 });
  });
});

describe("a skipped file among the tables", () => {
  const beside = (name, content) =>
    loadDemo({ [`test/decisions/${name}`]: content }, {}, ["test/decisions"]).diagnostics;

  test.each([
    ["t.txt", Buffer.from(`\ufeff${HEADER}\r\n${ROW}`.replaceAll(",", "\t"), "utf16le")],
    ["t.yaml.txt", "cases:\n  - principal: alice"],
    ["t.json", { Cases: [CASE] }],
    ["list.json", [CASE]],
    ["tests.json", { tests: [CASE] }],
    ["identities.yaml", `case:\n  - ${JSON.stringify(CASE)}`],
  ])("%s draws a warning", (name, content) => {
    expect(beside(name, content)).toEqual([
      finding(/looks like a table/, /./, { severity: "warning", file: `test/decisions/${name}` }),
    ]);
  });

  test.each([
    ["README.md", `${HEADER}\n${ROW}`],
    ["notes.txt", "Each case has a principal, an action, a resource, and what we expect."],
    ["people.json", [{ uid: { type: "A", id: "a" }, attrs: CASE }]],
    ["request.json", { principal: {}, action: {}, resource: {}, entities: { entityList: [] } }],
    ["results.json", { passed: 1, failed: 0, results: [{ ...CASE, passed: true }] }],
  ])("%s draws none", (name, content) => expect(beside(name, content)).toEqual([]));
});

test("a folder named like a backup is read, and a tool's folder is not", () => {
  const paths = ["v1.bak", "old~", ".git", ".history", "node_modules", "__MACOSX", "../elsewhere"];
  const folder = project({
    ...demoFiles(),
    ...Object.fromEntries(
      paths.map((path) => [`policies/${path}/no.cedar`, "forbid (principal, action, resource);"]),
    ),
  });
  symlinkSync("../elsewhere", join(folder, "policies/linked.orig"));
  symlinkSync("nowhere", join(folder, "policies/.#no.cedar"));
  const { model, diagnostics } = load(folder);
  expect(diagnostics).toEqual([]);
  expect(model.policies.map(({ name }) => name).filter((name) => name.endsWith("/no"))).toEqual([
    "linked.orig/no",
    "old~/no",
    "v1.bak/no",
  ]);
});
