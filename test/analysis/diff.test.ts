import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { compareModels } from "../../analysis/diff/compare";
import { everyQuestion } from "../../analysis/diff/known-requests";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { EntityGraph } from "../../model/entities/graph";
import { avpInProcess as avp } from "../support/avp";
import { DEMO_ENTITIES, DEMO_SCHEMA, demoFiles, project, writeFiles } from "../support/files";
import { load } from "../support/model";
import { graphs, models, parsed } from "../support/random-model";
import { ANALYST, edited, SEED } from "./fixtures";

const ids = (list) =>
  list.map(({ principal, action, resource }) =>
    [principal, action, resource].map((uid) => uid.split('"')[1]).join(" "),
  );
const diff = (changes, ...args) =>
  avp(["diff", "--base", project(demoFiles()), ...args], project({ ...demoFiles(), ...changes }));

const CHANGES = {
  ...edited(ANALYST, ">= 2", ">= 1"),
  ...edited("policies/auditor-read-all.cedar", "anything", "all"),
  "policies/no-delete-confidential.cedar": undefined,
  "policies/links.yaml": undefined,
  "policies/nobody.cedar": 'permit (principal in FinancialApp::Role::"nobody", action, resource);',
};

test("diff lists gains, then losses, then what had no effect, and says what it covers", async () => {
  const { status, stdout } = await diff(CHANGES, "--no-proof");
  expect(status).toBe(1);
  expect(
    stdout
      .replace(/ \(.*\)$/gm, "")
      .split("\n")
      .slice(2, -3),
  ).toEqual([
    "Gained:",
    "  analyst-read-own-department now permits",
    "    junior-analyst Read Q4-Report-2024",
    "  no-delete-confidential no longer forbids",
    "    bob Delete Q4-Report-2024",
    "",
    "Lost:",
    "  contractor-sales-dashboard no longer permits",
    "    contractor Read Sales-Dashboard",
    "",
    "Changed, with no effect on the known entities:",
    "  policy auditor-read-all",
    "  policy nobody",
  ]);
  expect(stdout).toMatch(/This covers the known entities only: 80 requests/);
});

test("diff --entities compares those entities alone, and JSON names them in full", async () => {
  expect((await diff(CHANGES, "--entities", DEMO_ENTITIES, "--format", "json")).json).toMatchObject({
    requests: 36,
    gained: [
      {
        principal: 'FinancialApp::User::"bob"',
        action: 'FinancialApp::Action::"Delete"',
        resource: 'FinancialApp::Document::"Q4-Report-2024"',
        by: ["no-delete-confidential"],
      },
    ],
    lost: [
      { by: ["contractor-sales-dashboard"], before: { decision: "ALLOW" }, after: { decision: "DENY" } },
    ],
    withoutEffect: [
      { policy: "analyst-read-own-department", change: "edited" },
      { policy: "auditor-read-all", change: "reworded" },
      { policy: "nobody", change: "added" },
    ],
  });
});

test("a new action is a gain for whoever may do anything, and each context of the tables is tried", async () => {
  const schema = JSON.parse(demoFiles()[DEMO_SCHEMA]);
  const context = { type: "Record", attributes: { mfa: { type: "Boolean" } } };
  schema.FinancialApp.actions.Sign = {
    appliesTo: { ...schema.FinancialApp.actions.Read.appliesTo, context },
  };
  const { json } = await diff(
    {
      [DEMO_SCHEMA]: schema,
      "policies/mfa.cedar":
        'forbid (principal, action == FinancialApp::Action::"Sign", resource) unless { context.mfa };',
      "test/decisions/sign.csv":
        'principal;action;resource;context;expect\nalice;Sign;Q4-Report-2024;{"mfa":false};DENY\nalice;Sign;Q4-Report-2024;{"mfa":true};DENY',
    },
    ...["--entities", DEMO_ENTITIES, "--format", "json"],
  );
  expect(ids(json.gained)).toEqual(
    ["Q4-Report-2024", "HR-Payroll-2024", "Sales-Dashboard"].map((id) => `bob Sign ${id}`),
  );
  expect(json.gained[0]).toMatchObject({ context: { mfa: true }, before: null, by: ["admin-full-access"] });
});

test("diff with no request to compare and no proof ends with status 2", async () => {
  expect(await diff({ "e.json": [] }, "--entities", "e.json", "--no-proof")).toMatchObject({
    status: 2,
    stdout: "",
  });
});

test("a git ref is read without touching the work tree or the index", async () => {
  const folder = project(
    Object.fromEntries(Object.entries(demoFiles()).map(([path, text]) => [`app/${path}`, text])),
  );
  const settings = ["user.name=test", "user.email=test@example.com", "commit.gpgsign=false"];
  const git = (...args) =>
    String(execFileSync("git", [...settings.flatMap((each) => ["-c", each]), ...args], { cwd: folder }));
  git("init", "-q");
  git("add", ".");
  git("commit", "-qm", "First");
  const cwd = join(folder, "app");
  expect(await avp(["diff", "--base", "HEAD"], cwd)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("0 gained, 0 lost"),
  });

  writeFiles(cwd, CHANGES);
  const [status, index] = [git("status", "--porcelain"), readFileSync(join(folder, ".git/index"))];
  expect((await avp(["diff", "--base", "HEAD"], cwd)).stdout).toContain(
    "no-delete-confidential no longer forbids (removed, HEAD:app/policies/no-delete-confidential.cedar:1)",
  );
  expect(readFileSync(join(folder, ".git/index")).equals(index)).toBe(true);
  expect(git("status", "--porcelain")).toBe(status);
  expect(await avp(["diff", "--base", "mian"], cwd)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/"mian" is neither/),
  });
});

test("Markdown fits a comment, and a sweeping change does not push out a small one", async () => {
  const users = Array.from({ length: 2000 }, (_, n) => ({
    uid: { type: "FinancialApp::User", id: `${"long-".repeat(80)}${n}`.slice(-190) },
    attrs: { department: "HR", clearance_level: 1 },
  }));
  const { stdout } = await diff(
    {
      "e.json": [...JSON.parse(demoFiles()[DEMO_ENTITIES]), ...users],
      "policies/all.cedar":
        'permit (principal, action == FinancialApp::Action::"Read", resource == FinancialApp::Document::"Sales-Dashboard");',
      "policies/no-delete-confidential.cedar": undefined,
    },
    ...["--entities", "e.json", "--format", "markdown"],
  );
  expect(stdout.length).toBeLessThan(65_536);
  expect(stdout).toContain("\n\nA proof assumes that the data fits the schema");
  expect(stdout).toMatch(
    /^## .*: 2,002 gained, 0 lost\n[\s\S]*…and [\d,]+ more[\s\S]*\| `bob` \| `Delete` \| `Q4-Report-2024` \|[\s\S]*known entities only/,
  );
});

test("diff finds exactly what asking Cedar everything twice finds, and names a changed policy for each", () => {
  let found = 0;
  fc.assert(
    fc.property(models(8), models(8), graphs, fc.nat(4), (base, other, graph, kept) => {
      const turned = ({ name, text }) =>
        parsed(
          name,
          text.replace(/^\w+/, (effect) => (effect === "permit" ? "forbid" : "permit")),
        );
      const [same, reversed] = [
        base.policies.slice(0, kept),
        base.policies.slice(kept, kept + 2).map(turned),
      ];
      const head = { ...other, policies: [...same, ...reversed, ...other.policies.slice(kept + 2)] };
      const entities = new EntityGraph(graph.all.filter(({ uid }) => uid.id === "0" || uid.id === "1"));
      const contexts = [0, 1].map((n) => ({
        by: { __entity: { type: "A::User", id: String(n) } },
        n: n + 1,
      }));
      const { gained, lost, axes, withoutEffect } = compareModels(base, head, { entities, contexts });
      const deciders = [base, head].map((model) => new EmbeddedDecider(model));
      const asked = [...everyQuestion(axes)].map((question) => {
        const [before, after] = deciders.map((decider) => decider.decide(question, entities));
        return { question, before, after };
      });
      const moving = (from) =>
        asked.filter(({ before, after }) => before.decision === from && after.decision !== from);
      expect(gained).toMatchObject(moving("DENY"));
      expect(lost).toMatchObject(moving("ALLOW"));
      for (const { causes } of [...gained, ...lost])
        expect(causes.flatMap(({ edits }) => edits)).not.toEqual([]);
      // With no room for the lists, the counts and the edits that have an effect stay exact.
      const shortened = compareModels(base, head, { entities, contexts }, undefined, -1);
      expect(shortened).toMatchObject({
        totals: { gained: gained.length, lost: lost.length },
        withoutEffect,
      });
      found += gained.length + lost.length;
    }),
    { seed: SEED, numRuns: Number(process.env.FUZZ_RUNS ?? 10) },
  );
  expect(found).toBeGreaterThan(10);
});

test("moving an action into a group changes access, with no policy edited", async () => {
  const files = (group) => ({
    "schema/s.cedarschema": `namespace A { entity U; action all; action a in all appliesTo { principal: U, resource: U }; action b ${group} appliesTo { principal: U, resource: U }; }`,
    "policies/p.cedar": 'permit (principal, action in A::Action::"all", resource);',
    "e.json": [{ uid: { type: "A::U", id: "u" } }],
  });
  const args = [
    "diff",
    "--base",
    project(files("")),
    "--entities",
    "e.json",
    "--no-proof",
    "--format",
    "json",
  ];
  expect((await avp(args, project(files("in all")))).json).toMatchObject({
    gained: [{ action: 'A::Action::"b"' }],
    lost: [],
  });
});

test("diff asks about the ids that changed policies name, though no entity has them", async () => {
  const files = (id) => ({
    "schema/s.cedarschema":
      "namespace A { entity U; entity D; action a appliesTo { principal: U, resource: D }; }",
    "policies/p.cedar": `@id("all") permit (principal, action, resource); @id("shut") forbid (principal, action, resource == A::D::"${id}");`,
    "e.json": [{ uid: { type: "A::U", id: "u" } }, { uid: { type: "A::D", id: "d" } }],
  });
  const args = [
    "diff",
    "--base",
    project(files("vault")),
    "--entities",
    "e.json",
    "--no-proof",
    "--format",
    "json",
  ];
  expect(await avp(args, project(files("valut")))).toMatchObject({
    status: 1,
    json: { gained: [{ resource: 'A::D::"vault"' }], lost: [{ resource: 'A::D::"valut"' }] },
  });
});

test("diff's JSON lists thousands of gains in full", async () => {
  const files = (policy) => ({
    "schema/s.cedarschema": "namespace A { entity U; action a appliesTo { principal: U, resource: U }; }",
    "policies/p.cedar": `${policy} (principal, action, resource);`,
    "e.json": Array.from({ length: 50 }, (_, n) => ({ uid: { type: "A::U", id: `u${n}` } })),
  });
  const args = [
    "diff",
    "--base",
    project(files("forbid")),
    "--entities",
    "e.json",
    "--no-proof",
    "--format",
    "json",
  ];
  const { json, stdout } = await avp(args, project(files("permit")));
  expect([json.gained.length, stdout === `${JSON.stringify(json, undefined, 2)}\n`]).toEqual([2500, true]);
});

test("a template that moves to another file would lose its links, until @movedFrom keeps them", async () => {
  const files = demoFiles();
  const moved = (annotation) => ({
    "policies/share-document.cedar": undefined,
    "policies/docs/share.cedar": annotation + files["policies/share-document.cedar"].replace(/@id\(.*\)/, ""),
    "policies/links.yaml": files["policies/links.yaml"].replace("share-document", "docs/share"),
  });
  const { status, stdout } = await diff(moved(""));
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/template share-document .* deletes every link.*@movedFrom/),
  ]);
  expect((await diff(moved('@movedFrom("share-document")'))).status).toBe(0);
});

describe("a table's links", () => {
  const share = (actions) =>
    `@id("share") permit (principal == ?principal, action in [${actions}], resource == ?resource);`;
  const [READ, EDIT] = ['A::Action::"read"', 'A::Action::"edit"'];
  const [u, d] = [
    { type: "A::U", id: "u" },
    { type: "A::D", id: "d" },
  ];
  const gains = (before, after) => {
    const [base, head] = [before, after].map(
      (policies) =>
        load({
          "schema/s.cedarschema":
            "namespace A { entity U; entity D; action read, edit appliesTo { principal: U, resource: D }; }",
          "policies/p.cedar": `@id("idle") permit (principal, action, resource is A::D in A::D::"none"); ${policies}`,
        }).model,
    );
    const link = {
      name: "u-on-d",
      template: "share",
      principal: u,
      resource: d,
      place: head.policies[0].place,
    };
    const entities = new EntityGraph([u, d].map((uid) => ({ uid, attrs: {}, parents: [] })));
    const { gained } = compareModels(base, head, {
      entities,
      contexts: [],
      tableLinks: [[link], [{ ...link }]],
    });
    return gained.map(({ question, after }) => `${question.action.id} by ${after.by}`);
  };

  test("a gain that rests on a table's link is listed once", () => {
    expect(gains(share([READ]), share([READ, EDIT]))).toEqual(["edit by u-on-d"]);
    expect(gains("", share([READ]))).toEqual(["read by u-on-d"]);
  });

  test("a table's link does not hide a gain that comes without it", () => {
    const open = `@id("open") permit (principal, action == ${READ}, resource);`;
    expect(gains(share([READ]), share([READ]) + open)).toEqual(["read by open"]);
  });
});

test("diff lists the gain of a link that only a table has, when its template is widened", async () => {
  const files = (action) => ({
    "schema/s.cedarschema":
      "namespace A { entity U; action read, edit appliesTo { principal: U, resource: U }; }",
    "policies/share.cedar": `permit (principal == ?principal, ${action}, resource == ?resource);`,
    "test/decisions/t.json": {
      links: { ann: { template: "share", principal: 'A::U::"ann"', resource: 'A::U::"bo"' } },
      cases: [{ principal: 'A::U::"ann"', action: "read", resource: 'A::U::"bo"', expect: "ALLOW" }],
    },
  });
  const base = project(files('action == A::Action::"read"'));
  const { json } = await avp(
    ["diff", "--base", base, "--no-proof", "--format", "json"],
    project(files("action")),
  );
  expect([ids(json.gained), json.withoutEffect]).toEqual([["ann edit bo"], []]);
});

test("diff counts a million gains exactly, and still lists the one loss beside them", async () => {
  const files = (policy) => ({
    "schema/s.cedarschema": "namespace A { entity U; action a, b appliesTo { principal: U, resource: U }; }",
    "policies/p.cedar": policy,
    "e.json": Array.from({ length: 1001 }, (_, n) => ({ uid: { type: "A::U", id: `u${n}` } })),
  });
  const base = project(
    files('permit (principal == A::U::"u1000", action == A::Action::"b", resource == A::U::"u7");'),
  );
  const head = project(files('permit (principal, action == A::Action::"a", resource);'));
  const args = ["diff", "--base", base, "--entities", "e.json", "--no-proof"];
  expect((await avp(args, head)).stdout).toMatch(
    /: 1,002,001 gained, 1 lost\n.* u1000 b u7\n.*hold examples/s,
  );
  expect((await avp([...args, "--format", "json"], head)).json).toMatchObject({
    totals: { gained: 1_002_001, lost: 1, uncertain: 0 },
    lost: [{ resource: 'A::U::"u7"' }],
  });
});
