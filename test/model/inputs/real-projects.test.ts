/** Files as public projects and bug reports have them. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Authorizer } from "../../../constructs";
import { httpApi, OIDC } from "../../constructs/authorizer/fixtures";
import { avp } from "../../support/avp";
import { project } from "../../support/files";
import { finding, load } from "../../support/model";
import { storeIn, synth } from "../../support/stack";

const SCHEMA = "schema/s.cedarschema";
const schemaOf = (body) => ({ [SCHEMA]: `namespace A { ${body} }` });
const VIEW = "action view appliesTo { principal: U, resource: D };";
const BASE = {
  ...schemaOf(`entity U, D; ${VIEW}`),
  "policies/p.cedar": "permit (principal, action, resource);",
  "e.json": [{ uid: { type: "A::U", id: "u" } }, { uid: { type: "A::D", id: "d" } }],
};
const when = (condition) => ({
  "policies/p.cedar": `permit (principal, action, resource) when { ${condition} };`,
});
const jsonSchema = (json) => ({ [SCHEMA]: undefined, "schema/s.json": json });
const appliesTo = { principalTypes: ["U"], resourceTypes: ["D"] };
const TWIN = { A: { entityTypes: { D: {}, U: {} }, actions: { view: { appliesTo } } } };
const actions = Object.fromEntries(
  Array.from({ length: 12 }, (_, n) => [
    `a${n + 1}`,
    { appliesTo: n === 9 ? { principalTypes: ["U"] } : appliesTo },
  ]),
);
const TENTH = JSON.stringify({ A: { ...TWIN.A, actions } }, undefined, 1);
const run = (files, ...args) => avp(args, project({ ...BASE, ...files }));

test.each([
  [
    "a malformed action",
    jsonSchema(TENTH),
    finding(/the action "a10": missing field `resourceTypes`/, /./, {
      line: TENTH.split('"a10"')[0].split("\n").length,
    }),
  ],
  [
    "an attribute of two types",
    {
      ...schemaOf(
        "entity U { level: Long }; entity Robot { level: String }; action view appliesTo { principal: [U, Robot], resource: U };",
      ),
      ...when("principal.level > 1"),
    },
    finding(/expected Long but saw String, where the principal is a A::Robot and the action is "view"/),
  ],
  [
    "a schema beside its twin",
    { "schema/s.json": TWIN },
    finding(/"A" is also in .*s\.json:2/, /one file/, { file: SCHEMA }),
  ],
  [
    "a namespace in two texts",
    { "schema/t.cedarschema": "\nnamespace A { entity X; }" },
    finding(/also in .*s\.cedarschema:1/, /one file/, { line: 2 }),
  ],
  [
    "a list in a scope",
    { "policies/p.cedar": 'permit (principal, action, resource in [A::D::"a", A::D::"b"]);' },
    finding(/found set/, /when \{ resource in/),
  ],
  [
    "links in another form",
    { "policies/grants.json": { grants: [{ template: "t" }] } },
    finding(/looks like a template link/, /map of name to/),
  ],
  [
    "links under a key",
    { "policies/links.json": { grants: [{ template: "t", principal: "u" }] } },
    finding(/under "grants"/, /map of name to/),
  ],
  [
    "links in a list",
    { "policies/links.yaml": "- { template: t, principal: u }" },
    finding(/no names/, /map of name to/),
  ],
  [
    "a link with no name",
    { "policies/links.yaml": "template: t\nprincipal: u" },
    finding(/no name/, /map of name to/),
  ],
  [
    "a statement in JSON",
    { "policies/x.json": '{"Block": "forbid (principal, action, resource);"}' },
    finding(/looks like a policy/),
  ],
  [
    "a statement deep in a long line",
    {
      "policies/x.json": JSON.stringify({
        pad: "x".repeat(900),
        grants: [{ template: "t", text: "// why\nforbid (\n  principal, action, resource);" }],
      }),
    },
    finding(/looks like a policy/),
  ],
  [
    "a statement in YAML",
    { "policies/x.yaml": "rules:\n  - block: forbid (principal, action, resource);" },
    finding(/looks like a policy/, /./, { line: 2 }),
  ],
  [
    "a link to a template that does not parse",
    {
      "policies/t.cedar": "permit (principal == ?principal, action, resource)",
      "policies/links.yaml": "l: { template: t, principal: 'A::U::\"u\"' }",
    },
    finding(/no closing semicolon/),
  ],
  [
    "a forbid that lists an action which it cannot cover",
    {
      ...schemaOf(`entity U, D; ${VIEW} action invite appliesTo { principal: U, resource: U };`),
      "policies/f.cedar":
        'forbid (principal, action in [A::Action::"view", A::Action::"invite"], resource is A::D);',
    },
    finding(/never covers "invite"/, /forbid of its own/, { severity: "warning" }),
  ],
  [
    "a contextMap with a set of bare strings",
    {
      ...schemaOf(
        "entity U, D; action view appliesTo { principal: U, resource: D, context: { s: Set<String> } };",
      ),
      "t.json": {
        entities: "e.json",
        cases: [
          {
            principal: "u",
            action: "view",
            resource: "d",
            expect: "ALLOW",
            context: { contextMap: { s: { set: ["a", "b"] } } },
          },
        ],
      },
    },
    finding(/one type tag/, /\{"string": "x"\}/),
  ],
  [
    "a fenced CSV table",
    { "t.csv": "```csv\nprincipal,action,resource,expect\nu,view,d,ALLOW\n```\n" },
    finding(/Markdown fence/, /remove/, { line: 1 }),
  ],
  [
    "a fenced YAML table",
    { "t.yaml": "Here it is:\n\n```yaml\ncases: []\n```\n" },
    finding(/Markdown fence/, /remove/, { line: 3 }),
  ],
])("%s gives one finding, with its place and cure", (_, files, expected) => {
  const tables = Object.keys(files).filter((name) => name.startsWith("t."));
  expect(load({ ...BASE, ...files }, {}, tables).diagnostics).toEqual([expected]);
});

test("a route with an unknown action gives one finding", () => {
  const build = (stack) => {
    const { api, routes } = httpApi(stack, "http", ["GET /d/{id}"]);
    const table = { "GET /d/{id}": { action: "veiw", resource: { type: "D", id: "{id}" } } };
    new Authorizer(stack, "authorizer", {
      store: storeIn(stack, project(BASE)),
      tokens: OIDC,
      principal: { type: "U" },
      routes: table,
    })
      .attachHttpApi(api)
      .protect(...routes);
  };
  expect(() => synth(build)).toThrow(/did you mean "view".*1 error, 0 warnings/s);
});

test.each([{ CedarJson: JSON.stringify(TWIN) }, { Schema: { CedarJson: JSON.stringify(TWIN) } }])(
  "CloudFormation's wrapper is read",
  (wrapped) => {
    expect(load({ ...BASE, ...jsonSchema(wrapped) }).model.schema.json).toEqual(TWIN);
  },
);

test("a schema in Cedar's syntax is deployed as its JSON twin, and diff sees no change", async () => {
  const text = schemaOf(
    `type C = { ok?: Bool }; entity D; entity U { n: Long, c: C, d: Set<D>, at: ipaddr, type: __cedar::String } tags Long; ${VIEW}`,
  );
  const attributes = {
    n: { type: "Long" },
    c: { type: "C" },
    d: { type: "Set", element: { type: "Entity", name: "D" } },
    at: { type: "Extension", name: "ipaddr" },
    type: { type: "String" },
  };
  const twin = {
    A: {
      ...TWIN.A,
      commonTypes: { C: { type: "Record", attributes: { ok: { type: "Boolean", required: false } } } },
      entityTypes: { D: {}, U: { shape: { type: "Record", attributes }, tags: { type: "Long" } } },
    },
  };
  const { config } = synth((stack) => storeIn(stack, project({ ...BASE, ...text })));
  expect(
    JSON.parse(Object.values(config.resource.aws_verifiedpermissions_schema)[0].definition[0].value),
  ).toEqual(twin);
  const { status, json } = await run(
    text,
    "diff",
    "--base",
    project({ ...BASE, ...jsonSchema(twin) }),
    "--format",
    "json",
  );
  expect([status, json.notes, json.proof.verdict]).toEqual([0, [], "same"]);
});

describe("a schema with no namespace", () => {
  const files = (more = "") => project({ ...BASE, [SCHEMA]: `entity U, D; ${VIEW} ${more}` });

  test("serves locally with validation off, and is not deployed", () => {
    const { config, warnings } = synth((stack) => storeIn(stack, files(), { validation: "OFF" }));
    expect([config.resource.aws_verifiedpermissions_schema, warnings]).toEqual([
      undefined,
      [expect.stringContaining("serves locally")],
    ]);
    expect(config.resource.aws_verifiedpermissions_policy).toBeDefined();
  });

  test("is refused where the store needs it: to validate, or to know action groups", () => {
    expect(() => synth((stack) => storeIn(stack, files()))).toThrow(/without a named namespace/);
    expect(() =>
      synth((stack) => storeIn(stack, files("action all; action edit in all;"), { validation: "OFF" })),
    ).toThrow(/without a named namespace/);
  });
});

describe("a store with no schema", () => {
  const files = {
    ...jsonSchema({}),
    "policies/p.cedar": `permit (principal in A::G::"g", action in A::Action::"look", resource)
      when { principal.level > 1 && resource.owner == principal && context.from.isLoopback() && principal.skills.contains("go") };`,
    "t.json": {
      entities: [
        {
          uid: { type: "A::U", id: "u" },
          attrs: { level: 2, skills: ["go", 1] },
          parents: [{ type: "A::G", id: "g" }],
        },
        { uid: { type: "A::D", id: "d" }, attrs: { owner: { __entity: { type: "A::U", id: "u" } } } },
        { uid: { type: "A::Action", id: "view" }, parents: [{ type: "A::Action", id: "look" }] },
      ],
      cases: [
        ["look", "ALLOW"],
        ['A::Action::"view"', "ALLOW"],
        ['A::Action::"edit"', "DENY"],
      ].map(([action, expect]) => ({
        principal: "u",
        action,
        resource: "d",
        expect,
        context: { from: { __extn: { fn: "ip", arg: "127.0.0.1" } } },
      })),
    },
    "i.cedar": "forbid (principal, action, resource);",
  };

  test("runs its tables on the values as they are written", async () => {
    expect(await run(files, "test", "t.json", "--validation", "OFF")).toEqual({
      status: 0,
      stdout: expect.stringContaining("3 passed"),
      stderr: "",
    });
    expect(await run(files, "test", "t.json", "--min-coverage", "100")).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("3 passed"),
    });
  });

  test("proves nothing", async () => {
    expect(await run(files, "prove", "i.cedar", "--format", "json")).toMatchObject({
      status: 1,
      json: { invariants: [{ verdict: "undecided" }] },
    });
    const base = project({ ...BASE, ...jsonSchema({}) });
    expect(await run(files, "diff", "--base", base, "--format", "json")).toMatchObject({
      status: 1,
      json: { proof: { verdict: "undecided" } },
    });
  });
});

test("an entity that only a case names keeps the role that the case gave it", async () => {
  const files = {
    ...schemaOf("entity D; entity U { level: Long }; action view appliesTo { principal: U, resource: U };"),
    ...when("principal.level > 1"),
    "e.json": [{ uid: { type: "A::U", id: "u" }, attrs: { level: 2 } }],
    "t.json": {
      entities: "e.json",
      cases: [{ principal: "u", action: "view", resource: 'A::U::"other"', expect: "ALLOW" }],
    },
  };
  expect((await run(files, "report", "t.json", "--out", "r.html", "--format", "json")).json).toMatchObject({
    cells: 2,
    errors: 0,
  });
});

describe("with actions that need a context", () => {
  const files = (names) => ({
    ...schemaOf(
      `entity U, D; action ${names} appliesTo { principal: U, resource: D, context: { mfa: Bool } };`,
    ),
    ...when("context.mfa"),
  });

  test("diff says that an action is gone, and not its context's field", async () => {
    const { json } = await run(
      files("view"),
      "diff",
      "--base",
      project({ ...BASE, ...files("view, edit") }),
      "--entities",
      "e.json",
      "--format",
      "json",
    );
    expect(json.uncompared).toMatchObject([
      {
        reason: expect.stringMatching(/for the action "edit", and today's schema does not have that action/),
      },
    ]);
  });

  test("report names the cause of its errors", async () => {
    expect((await run(files("view"), "report", "--entities", "e.json", "--out", "r.html")).stderr).toMatch(
      /attribute `mfa`.*no table gives the context.*view/s,
    );
  });
});

test("explain shows which of two equal-looking texts has its accent apart", async () => {
  const files = {
    ...schemaOf(`entity D; entity U { name: String }; ${VIEW}`),
    ...when('principal.name == "caf\u00e9"'),
    "e.json": [{ uid: { type: "A::U", id: "u" }, attrs: { name: "cafe\u0301" } }, BASE["e.json"][1]],
  };
  expect((await run(files, "explain", "u", "view", "d", "--entities", "e.json")).stdout).toContain(
    '== "caf\u00e9" is false: principal.name is "cafe\\u{301}"',
  );
});

test("a set of actions works in every command", async () => {
  const files = {
    ...schemaOf(`entity D; entity Job { may: Set<Action> }; entity U { job: Job }; ${VIEW}`),
    ...when("action in principal.job.may"),
    "test/decisions/entities.json": [
      { uid: { type: "A::U", id: "u" }, attrs: { job: { type: "A::Job", id: "j" } } },
      { uid: { type: "A::Job", id: "j" }, attrs: { may: [{ type: "A::Action", id: "view" }] } },
      BASE["e.json"][1],
    ],
    "test/decisions/t.csv": "principal,action,resource,expect\nu,view,d,ALLOW",
  };
  const folder = project({ ...BASE, ...files });
  const commands = [
    "check",
    "test --coverage",
    "explain u view d",
    "prove",
    "diff --base .",
    "report --out r.html",
    "types --out s.ts",
  ];
  const results = await Promise.all(commands.map((command) => avp(command.split(" "), folder)));
  expect(results.map(({ status }) => status)).toEqual(commands.map(() => 0));
  expect(readFileSync(join(folder, "s.ts"), "utf8")).toContain('readonly id: "view"');
});
