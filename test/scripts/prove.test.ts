import { readFileSync } from "node:fs";
import { join } from "node:path";
import { TerraformVariable } from "cdktf";
import { Policy } from "../../constructs";
import { avpInProcess as avp, run } from "../support/avp";
import { DEMO_SCHEMA, demoFiles, project, ROOT } from "../support/files";
import { newStack, storeIn, synth } from "../support/stack";

const INVARIANTS = "test/invariants/finance.cedar";
const demo = (changes = {}) => project({ ...demoFiles(), ...changes });
const WIDE_SHARING = {
  "policies/share-document.cedar": "permit (principal == ?principal, action, resource == ?resource);",
  "policies/links.yaml": undefined,
};
const LEGAL = {
  "policies/legal.cedar":
    'permit (principal, action == FinancialApp::Action::"Read", resource) when { principal.department == "Legal" };',
};

describe("avp prove", () => {
  test("proves the demo's invariants, finds nothing idle, and says what it assumes", async () => {
    const { status, stdout } = await avp(["prove", "--strict"]);
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/data fits the schema.*\n\n4 proved, 0 refuted, 0 undecided\n$/),
    ]);
  });

  test("has formats for a pull request, in which users' text stays text", async () => {
    const folder = demo({
      "test/invariants/odd.cedar": '@id("``` ::error::x") forbid (principal, action, resource);',
    });
    const [markdown, github] = await Promise.all(
      ["markdown", "github"].map((format) => avp(["prove", "--format", format], folder)),
    );
    expect([markdown.status, github.status]).toEqual([1, 1]);
    expect(markdown.stdout).toMatch(
      /^## Invariants: \d proved, \d refuted[\s\S]*^ {4}REFUTED[\s\S]*^### Proved/m,
    );
    expect(markdown.stdout).not.toMatch(/^(```|::)/m);
    const lines = github.stdout.trimEnd().split("\n").slice(0, -1);
    expect(lines).toEqual(
      lines.map(() =>
        expect.stringMatching(
          /^::error file=test\/invariants\/\w+\.cedar,line=\d+,col=1,title=avp prove::REFUTED.*%0A/,
        ),
      ),
    );
    expect(lines).toHaveLength(1);
  });

  test("a counterexample needs its run-time link, and is saved as a table that fails until the policy is mended", async () => {
    const folder = demo(WIDE_SHARING);
    const { status, json } = await avp(["prove", "--format", "json", "--save", "found"], folder);
    const [user, document] = ['FinancialApp::User::"user-1"', 'FinancialApp::Document::"document-1"'];
    expect([status, json.invariants.map(({ verdict }) => verdict)]).toEqual([
      1,
      ["proved", "proved", "proved", "refuted"],
    ]);
    expect(json.invariants[3].example).toEqual({
      principal: user,
      action: 'FinancialApp::Action::"Edit"',
      resource: document,
      context: {},
      entities: [expect.objectContaining({ parents: [] }), expect.objectContaining({ parents: [] })],
      links: [{ template: "share-document", principal: user, resource: document }],
    });
    expect((await avp(["test", "found"], folder)).stdout).toMatch(/expected DENY, got ALLOW by linked-1/);
    expect((await avp(["test", join(folder, "found")], ROOT)).status).toBe(0);
    expect((await avp(["prove", "--declared-links"], folder)).status).toBe(0);
    expect(await avp(["prove", "--save", "found"], folder)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("already exists"),
    });
  });

  test.each([
    [
      { "policies/twin.cedar": demoFiles()["policies/auditor-read-all.cedar"] },
      /permit twin .* is covered by auditor-read-all/,
    ],
    [
      { "test/invariants/none.cedar": "forbid (principal, action, resource) when { 1 > 2 };" },
      /none, but only because no request can match it/,
    ],
  ])("a redundant policy or a vacuous invariant fails only with --strict (%#)", async (changes, line) => {
    const folder = demo(changes);
    const [plain, strict] = await Promise.all([avp(["prove"], folder), avp(["prove", "--strict"], folder)]);
    expect([plain.status, strict.status, plain.stdout]).toEqual([0, 1, expect.stringMatching(line)]);
  });

  test("a number past 2^53 is printed exactly", async () => {
    const folder = demo({
      [INVARIANTS]:
        "forbid (principal, action, resource) when { principal.clearance_level == 9007199254740993 };",
    });
    for (const format of ["text", "json"])
      expect((await avp(["prove", "--format", format], folder)).stdout).toMatch(
        /clearance_level"?: 9007199254740993/,
      );
  });

  test.each([
    [
      "forbid (principal, action, resource) when { principal.departmnt == 1 };",
      /finance.cedar:1:45: error: .*departmnt/,
    ],
    ["forbid (principal == ?principal, action, resource);", /an invariant cannot have a slot/],
    ["// later", /there is no invariant here/],
  ])("the invariant %j is refused", async (text, message) => {
    expect(await avp(["prove", "--validation", "OFF"], demo({ [INVARIANTS]: text }))).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  });
});

describe("avp diff", () => {
  const diff = (folder, ...args) => avp(["diff", "--base", ROOT, ...args], folder);

  test("sees what no known entity shows, and fails on it with --strict", async () => {
    const folder = demo(LEGAL);
    const [json, markdown, strict, skipped] = await Promise.all(
      [["--format", "json"], ["--format", "markdown"], ["--strict"], ["--no-proof", "--format", "json"]].map(
        (args) => diff(folder, ...args),
      ),
    );
    expect([json.status, strict.status, skipped.json.proof]).toEqual([0, 1, undefined]);
    expect(json.json.proof).toMatchObject({
      verdict: "wider",
      losses: [],
      gains: [{ entities: [{ attrs: { department: "Legal" } }, {}] }],
    });
    expect(markdown.stdout).toMatch(
      /\*\*Over all possible data, access is wider.*\n\n- Gains: `user-1 Read document-1: was DENY by default, now ALLOW by legal`/,
    );
  });

  test("needs no entities", async () => {
    const files = Object.fromEntries(
      Object.entries(demoFiles()).filter(([path]) => !path.startsWith("test")),
    );
    const results = await Promise.all([
      diff(project(files)),
      diff(project({ ...files, ...LEGAL })),
      diff(project(files), "--no-proof"),
    ]);
    expect(results.map(({ status }) => status)).toEqual([0, 1, 2]);
  });

  test("a template that only applications link is not without effect", async () => {
    const base = demo({ "policies/links.yaml": undefined });
    const { json } = await avp(["diff", "--base", base, "--format", "json"], demo(WIDE_SHARING));
    expect([json.withoutEffect, json.proof.verdict, json.proof.gains.length]).toEqual([[], "wider", 2]);
  });

  test("a renamed attribute is never the same, since stored data may still have the old name", async () => {
    const renamed = Object.entries(demoFiles()).map(([path, text]) => [
      path,
      text.replaceAll("classification", "level"),
    ]);
    const { json } = await diff(project(Object.fromEntries(renamed)), "--format", "json");
    expect(json.proof).toMatchObject({
      verdict: "undecided",
      reasons: [expect.stringContaining("resource.classification")],
    });
  });

  test("a new action is a gain for whoever may do anything", async () => {
    const schema = JSON.parse(demoFiles()[DEMO_SCHEMA]);
    schema.FinancialApp.actions.Print = schema.FinancialApp.actions.Read;
    const { json } = await diff(demo({ [DEMO_SCHEMA]: schema }), "--format", "json");
    expect(json.proof).toMatchObject({
      verdict: "wider",
      gains: [{ action: 'FinancialApp::Action::"Print"' }],
    });
  });
});

describe("the invariants prop", () => {
  const invariants = join(ROOT, "test/invariants");
  const edits = (id) => ({
    statement: `permit (principal == FinancialApp::User::"${id}", action, resource);`,
  });

  test.each([
    ["an inline policy", (store) => store.addPolicy("eve", edits("eve"))],
    [
      "a policy of another stack",
      (store, app) => new Policy(newStack(app, "team"), "eve", { store, ...edits("eve") }),
    ],
    [
      "a Terraform value",
      (store) => store.addPolicy("eve", edits(new TerraformVariable(store, "who", {}).stringValue)),
    ],
  ])("fails synth for %s", (_, add) => {
    expect(() => synth((stack, app) => add(storeIn(stack, ROOT, { invariants }), app))).toThrow(
      /only-admins-change-documents is refuted: FinancialApp::User::"(eve|\$\{var\.\w*who\w*\})" .* gets ALLOW by eve/,
    );
  });

  test("passes what is proved", () => {
    expect(synth((stack) => storeIn(stack, ROOT, { invariants })).warnings).toEqual([]);
  });
});

test("Z3 loads only for a proof, and is in neither the function nor the client", async () => {
  const spy = project({
    "spy.js":
      'process.on("exit", () => console.error("z3:", Object.keys(require.cache).some((path) => path.includes("z3-solver"))));',
  });
  const loads = async (...args) =>
    (await run(process.execPath, ["-r", join(spy, "spy.js"), ...args])).stderr.trim().split("\n").at(-1);
  const runs = [
    ["dist/scripts/avp.js", "test"],
    ["dist/scripts/avp.js", "diff", "--base", "."],
    ["dist/constructs/index.js"],
    ["dist/scripts/avp.js", "prove"],
  ];
  expect(await Promise.all(runs.map((args) => loads(...args)))).toEqual([
    "z3: false",
    "z3: false",
    "z3: false",
    "z3: true",
  ]);
  for (const file of ["dist/client/index.js", "dist/lambda/authorizer/prebuilt-local.js"])
    expect(readFileSync(join(ROOT, file), "utf8")).not.toContain("z3-solver");
});
