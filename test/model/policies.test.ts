import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { DEMO_SCHEMA, demoFiles } from "../support/files";
import { decide, finding, load, loadDemo } from "../support/model";

const ANY = "permit (principal, action, resource);";
const when = (condition: string) => `permit (principal, action, resource) when { ${condition} };`;
const only = (files, options?) => load({ [DEMO_SCHEMA]: demoFiles()[DEMO_SCHEMA], ...files }, options);
const names = ({ model }) => model.policies.map(({ name }) => name);

test("every Cedar form loads and decides", async () => {
  const loaded = load(
    {
      "schema/people.cedarschema": `namespace People {
        type Address = { city: String };
        entity Team in [Team];
        entity User in [Team] { address: Address, joined: datetime, limit: decimal } tags String;
      }`,
      "schema/shop.cedarschema": `namespace Shop {
        entity Order { owner: People::User };
        entity Region enum ["eu", "us"];
        action write;
        action edit, refund in [write] appliesTo {
          principal: People::User, resource: Order, context: { ip: ipaddr, age: duration, region: Region }
        };
      }`,
      "policies/all.cedar": `
        @id("group") permit (principal is People::User in People::Team::"all", action in Shop::Action::"write", resource is Shop::Order);
        @id("list") permit (principal, action in [Shop::Action::"edit", Shop::Action::"refund"], resource)
          when { resource.owner.address.city == "Oslo" && context.region == Shop::Region::"eu" };
        @id("tags") permit (principal, action, resource) when { principal.hasTag("a") && principal.getTag("a") == "b" };
        @id("extensions") permit (principal, action, resource) when {
          context.ip.isInRange(ip("10.0.0.0/8")) && context.age < duration("1h") &&
          principal.joined < datetime("2025-01-01") && principal.limit.lessThan(decimal("2.5"))
        };`,
      "t.yaml": `
entities:
  - { uid: Team::"sales", parents: [Team::"all"] }
  - uid: User::"u"
    attrs: { address: { city: Oslo }, joined: 2024-01-01, limit: 1.50 }
    parents: [Team::"sales"]
    tags: { a: b }
  - { uid: Order::"o", attrs: { owner: User::"u" } }
cases:
  - { principal: u, action: refund, resource: o, context: { ip: 10.1.2.3, age: 5m, region: eu }, expect: allow }`,
    },
    {},
    ["t.yaml"],
  );
  expect((await decide(loaded))[0].answer).toEqual({
    decision: "ALLOW",
    by: ["extensions", "group", "list", "tags"],
    errors: [],
  });
});

test("findings come all at once, each with its place, source line and hint", () => {
  const { errors } = only({
    "policies/a.cedar": `// first\n${when('principal.departmnt == "x"')}\npermit (principal, action resource);`,
    "policies/b.cedar": 'permit (principal == FinancialApp::Usr::"x", action, resource);',
  });
  expect(errors).toEqual([
    finding(/departmnt/, /department/, {
      file: "policies/a.cedar",
      line: 2,
      column: 45,
      sourceLine: when('principal.departmnt == "x"'),
    }),
    finding(/unexpected token/, /expected/, { file: "policies/a.cedar", line: 3, column: 27 }),
    finding(/FinancialApp::Usr/, /FinancialApp::User/, { file: "policies/b.cedar", line: 1, column: 22 }),
  ]);
});

describe("policies' names", () => {
  const [A, B, C] = [1, 2, 3].map((level) => when(`principal.clearance_level == ${level}`));

  test("come from @id, else from the path", () => {
    expect(
      names(only({ "policies/hr/read.all.cedar": A, "policies/x.cedar": `@id("it's mine") ${B}` })),
    ).toEqual(["hr/read.all", "it's mine"]);
  });

  test("of unnamed policies in one file survive insertion, reordering and layout", () => {
    const [a, b] = names(only({ "policies/p.cedar": A + B }));
    const after = names(only({ "policies/p.cedar": `${C}\n// why\n${B.replaceAll(" ", "\n")}${A}` }));
    expect(after).toEqual([expect.stringMatching(/^p#/), b, a]);
    expect(new Set(after).size).toBe(3);
  });

  test("an unnamed template that shares a file draws a warning", () => {
    const { warnings } = only({
      "policies/p.cedar": `${A}\npermit (principal == ?principal, action, resource);`,
    });
    expect(warnings).toEqual([finding(/drop its links/, /@id/, { line: 2 })]);
  });

  test.each([
    ['@id("")', /cannot be empty/],
    ["@id", /cannot be empty/],
    ['@id("a\\nb")', /control character/],
    ['@id("a | b")', /ends a name/],
    [`@id("${"n".repeat(151)}")`, /150/],
  ])("the name %.20s is refused", (annotation, message) => {
    expect(only({ "policies/p.cedar": `${annotation} ${ANY}` }).errors).toEqual([finding(message)]);
  });
});

describe("the service's rules", () => {
  const sized = (bytes: number) =>
    when(`principal.department == "${"x".repeat(bytes - when('principal.department == ""').length)}"`);
  const many = (amount, text) =>
    Object.fromEntries(Array.from({ length: amount }, (_, n) => [`policies/p${n}.cedar`, text]));

  test("a policy may have 10,000 bytes, or more once the quota is raised", () => {
    expect(only({ "policies/p.cedar": sized(10_000) }).errors).toEqual([]);
    expect(only({ "policies/p.cedar": sized(10_001) }).errors).toEqual([
      finding(/10,001 bytes/, /policyBytes/),
    ]);
    expect(
      only({ "policies/p.cedar": sized(10_001) }, { quotas: { ...DEFAULT_QUOTAS, policyBytes: 20_000 } })
        .errors,
    ).toEqual([]);
  });

  test("policies that name no resource share 200,000 bytes", () => {
    expect(only(many(20, sized(10_000))).errors).toEqual([]);
    expect(only({ ...many(20, sized(10_000)), "policies/z.cedar": ANY }).errors).toEqual([
      finding(/name no resource/),
    ]);
  });

  const scoped = (amount, scopeOf) =>
    Object.fromEntries(
      Array.from({ length: amount }, (_, n) => [
        `policies/p${n}.cedar`,
        `permit (${scopeOf(n)} // ${"x".repeat(9000)}\n);`,
      ]),
    );
  const RAISED = { quotas: { ...DEFAULT_QUOTAS, policyBytesPerResource: 2_000_000 } };

  test("for different principals, 200,000 bytes draw a warning, and 1 MB is refused until the quota is set", () => {
    const files = (amount) =>
      scoped(amount, (n) => `principal == FinancialApp::User::"u${n}", action, resource`);
    expect(only(files(25)).diagnostics).toMatchObject([
      { severity: "warning", message: expect.stringMatching(/both 200,000 bytes and 1 MB/) },
    ]);
    expect(only(files(112)).errors).toEqual([finding(/over the service's quota of 1,000,000/)]);
    expect(only(files(112), RAISED).diagnostics).toEqual([]);
  });

  test("no quota lifts the 200,000 bytes of one principal and one resource", () => {
    const files = scoped(
      25,
      () => 'principal == FinancialApp::User::"u", action, resource == FinancialApp::Document::"d"',
    );
    expect(only(files, RAISED).errors).toEqual([finding(/fixed limit of 200,000/)]);
  });

  test("many small links draw a warning for their overhead", () => {
    const links = Array.from(
      { length: 4000 },
      (_, n) => `l${n}: {template: t, principal: 'User::"${n}"'}`,
    ).join("\n");
    const files = {
      "policies/t.cedar": "permit (principal == ?principal, action, resource);",
      "policies/links.yaml": links,
    };
    expect(only(files).diagnostics).toMatchObject([
      {
        severity: "warning",
        message: expect.stringMatching(/about 1,3\d\d,\d+ bytes with the service's overhead/),
      },
    ]);
  });

  test("a store takes 40 templates", () => {
    const template = "permit (principal == ?principal, action, resource);";
    expect(only(many(40, template)).errors).toEqual([]);
    expect(only(many(41, template)).errors).toEqual([finding(/templates: 41/)]);
  });

  test("a scope that no action applies to is an error", () => {
    const { diagnostics } = only({
      "policies/p.cedar": "permit (principal is FinancialApp::Document, action, resource);",
    });
    expect(diagnostics).toEqual([
      finding(/unable to find an applicable action/, /appliesTo/, { severity: "error" }),
    ]);
  });

  test.each([
    ["entity U; action a appliesTo { principal: U, resource: U };", /named namespace/],
    ["namespace My::AWS { entity U; action a appliesTo { principal: U, resource: U }; }", /reserves "AWS"/],
  ])("the schema %s is refused", (schema, message) => {
    expect(load({ "schema/s.cedarschema": schema, "policies/p.cedar": ANY }).errors).toEqual([
      finding(message),
    ]);
  });

  test("with validation off, the validator only warns", () => {
    const { diagnostics } = only({ "policies/p.cedar": when("principal.nope") }, { validation: "OFF" });
    expect(diagnostics).toEqual([finding(/nope/, /./, { severity: "warning" })]);
  });
});

describe("template links", () => {
  const link = (fields) =>
    loadDemo({ "policies/links.yaml": { l: { template: "share-document", ...fields } } });
  const [principal, resource] = ['User::"a"', 'Document::"d"'];

  test("take entities with or without their namespace", () => {
    const { model, errors } = link({ principal, resource: { type: "FinancialApp::Document", id: "d" } });
    expect(errors).toEqual([]);
    expect(model.links).toMatchObject([
      {
        name: "l",
        principal: { type: "FinancialApp::User", id: "a" },
        resource: { type: "FinancialApp::Document", id: "d" },
      },
    ]);
  });

  test.each([
    [{ template: "share-documnet", principal, resource }, /no template named/, /share-document/],
    [{ template: "admin-full-access", principal }, /no template named/, /static policy/],
    [{ principal }, /has the slot \?resource/, /give the link a resource/],
    [{ principal: resource, resource }, /applicable action/, /appliesTo/],
    [{ principal: 'Usr::"a"', resource }, /no entity type "Usr"/, /User/],
    [{ principal: "alice", resource }, /must be an entity/, /its type/],
    [{ principal: "User::alice", resource }, /must be an entity/, /User::"alice"/],
    [{ principle: principal, resource }, /unknown key "principle"/, /principal/],
    [{ principal: `User::"${"a".repeat(613)}"`, resource }, /1 to 612/, /./],
  ])("refuse the entry %j", (fields, message, hint) => {
    expect(link(fields).errors).toEqual([finding(message, hint, { file: "policies/links.yaml" })]);
  });

  test("the Cedar CLI's file is read in place of links.yaml, with a warning", () => {
    const args = { "?principal": 'FinancialApp::User::"a"', "?resource": 'FinancialApp::Document::"d"' };
    const loaded = loadDemo(
      { "cli.json": [{ template_id: "share-document", link_id: "cli", args }] },
      { links: "cli.json" },
    );
    expect(loaded.model.links.map(({ name }) => name)).toEqual(["cli"]);
    expect(loaded.diagnostics).toEqual([finding(/is not read/, /cli.json alone/, { severity: "warning" })]);
  });
});
