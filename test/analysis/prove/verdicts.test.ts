/** `same` and `proved` are said only where they are true of what will run. */
import { compareModels } from "../../../analysis/diff/compare";
import { checkPolicyUse } from "../../../analysis/prove/idle-policies";
import { proveInvariants } from "../../../analysis/prove/invariants";
import { proveChange } from "../../../analysis/prove/prove-change";
import { EntityGraph } from "../../../model/entities/graph";
import { load } from "../../support/model";
import { parsed } from "../../support/random-model";

const when = (effect, condition) => `${effect} (principal, action, resource) when { ${condition} };`;
const EVERYONE = "permit (principal, action, resource);";

function modelOf({ user = "", doc = "", types = "", parents = "", context = "", tags = "" }, ...policies) {
  const { model, errors } = load(
    {
      "schema/s.cedarschema": `namespace A { ${types}
        entity User ${parents && `in [${parents}]`} { ${user} } ${tags};
        entity Doc { ${doc} };
        action read appliesTo { principal: User, resource: Doc, context: { ${context} } }; }`,
      ...Object.fromEntries(policies.map((text, index) => [`policies/p${index}.cedar`, text])),
    },
    { validation: "OFF" },
  );
  expect(errors).toEqual([]);
  return model;
}

const prove = (model, text) => proveInvariants(model, [parsed("claim", text)])[0];
const findingsOf = (model) => checkPolicyUse(model).map(({ policy, finding }) => `${policy.name} ${finding}`);

const TIERS = (...ids) => ({ types: `entity Tier enum ${JSON.stringify(ids)};`, user: "tier: Tier" });
const TEAMS = { types: "entity Org; entity Team in [Org];", parents: "Team, Org" };
const NO_TEAMS = { ...TEAMS, parents: "Org" };
const LOCKED = "resource has locked && resource.locked";

describe("a schema change", () => {
  const hidden = [
    [
      "a field added to a record in a set",
      { user: "bans: Set<{ doc: Doc }>" },
      { user: "bans: Set<{ doc: Doc, why: String }>" },
      "principal.bans.contains({ doc: resource })",
    ],
    [
      "a field dropped from a compared record",
      { user: "a: { x: Long, y: Long }" },
      { user: "a: { x: Long }" },
      "principal.a == { x: 1, y: 2 }",
    ],
    [
      "a set's members changing type",
      { user: "s: Set<Long>" },
      { user: "s: Set<String>" },
      "principal.s.contains(1)",
    ],
    ["a dropped id of an enum", TIERS("free", "trial"), TIERS("free"), 'principal.tier == A::Tier::"trial"'],
    ["a dropped kind of parent", TEAMS, NO_TEAMS, 'principal in A::Team::"x"'],
    ["dropped tags", { tags: "tags Bool" }, {}, 'principal.hasTag("x")'],
    ["a dropped field of the context", { context: "risky?: Bool" }, {}, "context has risky"],
  ];

  test.each(hidden)("%s does not hide a deleted forbid from the proof", (_, before, after, condition) => {
    const proof = proveChange(modelOf(before, EVERYONE, when("forbid", condition)), modelOf(after, EVERYONE));
    expect(proof).toMatchObject({ verdict: "wider", gains: [{ fitsBase: true, before: { by: ["p1"] } }] });
  });

  test.each(hidden)(
    "%s has the lists say that the forbid could not be compared",
    (_, before, after, condition) => {
      const models = [modelOf(before, EVERYONE, when("forbid", condition)), modelOf(after, EVERYONE)];
      expect(compareModels(...models, { entities: new EntityGraph(), contexts: [] })).toMatchObject({
        withoutEffect: [],
        uncompared: [{ name: "p1" }],
      });
    },
  );

  test.each([
    ["its attribute goes", { doc: "locked?: Bool" }, {}, LOCKED],
    ["its attribute comes", {}, { doc: "locked?: Bool" }, LOCKED],
    ["one way into its group goes", TEAMS, NO_TEAMS, 'principal in A::Org::"x"'],
  ])("a forbid that stays is undecided when %s", (_, before, after, condition) => {
    const policies = [EVERYONE, when("forbid", condition)];
    expect(proveChange(modelOf(before, ...policies), modelOf(after, ...policies))).toMatchObject({
      verdict: "undecided",
      reasons: [expect.stringMatching(/^p1: it read/)],
    });
  });

  test.each([
    ["an optional attribute", { doc: "locked?: Bool" }, { doc: "locked?: Bool, note?: String" }, LOCKED],
    [
      "an optional field of a compared record",
      { user: "a: { x: Long }", doc: "a: { x: Long }" },
      { user: "a: { x: Long, y?: Long }", doc: "a: { x: Long, y?: Long }" },
      "principal.a == resource.a",
    ],
    [
      "an id of an enum",
      TIERS("free", "paid"),
      TIERS("free", "paid", "trial"),
      'principal.tier == A::Tier::"free"',
    ],
    ["a kind of parent", NO_TEAMS, TEAMS, 'principal in A::Org::"x"'],
  ])("adding %s leaves access the same", (_, before, after, condition) => {
    const policies = [EVERYONE, when("forbid", condition)];
    expect(proveChange(modelOf(before, ...policies), modelOf(after, ...policies))).toMatchObject({
      verdict: "same",
      failures: [],
    });
  });

  test("a new attribute with its forbid is narrower, and a dropped one with its permit too", () => {
    const [plain, rich] = [{}, { doc: "locked: Bool" }];
    expect([
      proveChange(modelOf(plain, EVERYONE), modelOf(rich, EVERYONE, when("forbid", "resource.locked")))
        .verdict,
      proveChange(modelOf(rich, when("permit", "resource.locked")), modelOf(plain, when("permit", "false")))
        .verdict,
    ]).toEqual(["narrower", "narrower"]);
  });

  test("a new id of an enum of resources is a new request", () => {
    const apps = (ids) =>
      load({
        "schema/s.cedarschema": `namespace A { entity U; entity App enum ${ids}; action use appliesTo { principal: U, resource: App }; }`,
        "policies/all.cedar": EVERYONE,
      }).model;
    expect(proveChange(apps('["a"]'), apps('["a", "b"]'))).toMatchObject({
      verdict: "wider",
      gains: [{ example: { resource: { id: "b" } } }],
    });
  });
});

describe("a policy that can fail", () => {
  const [shape, OVERFLOWS] = [{ user: "n: Long" }, when("permit", "principal.n * 10000000 > 5")];
  const [plain, failing] = [modelOf(shape, EVERYONE), modelOf(shape, EVERYONE, OVERFLOWS)];

  test("is listed whatever its effect", () => {
    expect(findingsOf(failing)).toEqual(["p1 redundant", "p1 can-fail"]);
  });

  test("is reported with a permit invariant that it could make untrue, and with no other", () => {
    expect(prove(failing, EVERYONE)).toMatchObject({
      verdict: "proved",
      failures: [{ policy: { name: "p1" }, reason: expect.stringContaining("overflow") }],
    });
    expect(prove(failing, when("permit", "principal.n == 3")).failures).toEqual([]);
  });

  test("is reported with the verdict same, when only one version has it", () => {
    const rewritten = modelOf(shape, EVERYONE, when("permit", "5 < 10000000 * principal.n"));
    const sides = [
      [plain, failing],
      [failing, plain],
      [failing, failing],
      [failing, rewritten],
    ].map((pair) => {
      const { verdict, failures } = proveChange(...pair);
      return [verdict, ...failures.map(({ side }) => side)].join();
    });
    expect(sides).toEqual(["same,head", "same,base", "same", "same"]);
  });
});

describe("a forbid that denies an entity which is not stored", () => {
  const shape = { types: "entity Folder { secret: Bool };", doc: "folder: Folder" };
  const guarded = modelOf(
    shape,
    EVERYONE,
    "forbid (principal, action, resource) unless { resource.folder has secret };",
  );

  test("is not called idle, though one that asks the same of the resource is", () => {
    expect(findingsOf(guarded)).toEqual([]);
    expect(findingsOf(modelOf(shape, EVERYONE, when("forbid", "!(resource has folder)")))).toEqual([
      "p1 never-matches",
    ]);
  });

  test("cannot be deleted as a refactor", () => {
    expect(proveChange(guarded, modelOf(shape, EVERYONE))).toMatchObject({
      verdict: "wider",
      gains: [{ example: { unstored: [{ type: "A::Folder" }] } }],
    });
  });
});

test.each([
  "!resource.days.isEmpty() && !resource.days.contains(context.now.toDate())",
  '!resource.days.isEmpty() && !resource.days.contains(context.now.offset(duration("90000000000d")))',
  'principal.hasTag("__entity") && principal.getTag("__entity") == 3',
  'principal.hasTag("__extn") && principal.hasTag("__proto__")',
])("the prover decides %s", (condition) => {
  const shape = { doc: "days: Set<datetime>", context: "now: datetime", tags: "tags Long" };
  expect(prove(modelOf(shape, EVERYONE), when("forbid", condition)).verdict).toBe("refuted");
});

test("a template is not covered by its own link", () => {
  const { model } = load({
    "schema/s.cedarschema":
      'namespace A { entity U enum ["only"]; entity D; action r appliesTo { principal: U, resource: D }; }',
    "policies/share.cedar": "permit (principal == ?principal, action, resource);",
    "policies/links.yaml": `one: { template: share, principal: 'A::U::"only"' }`,
  });
  expect(findingsOf(model)).toEqual([]);
});

test("an invariant has an example for each permit that leaks, with ordinary values", () => {
  const model = modelOf(
    { user: "admin: Bool, level: Long, until: datetime", context: "now: datetime" },
    when("permit", "principal.admin"),
    when("permit", "context.now < principal.until"),
    when("permit", "principal.level > 7"),
    when("permit", 'context.now < datetime("2019-06-01")'),
  );
  const { examples } = prove(model, when("forbid", "!principal.admin"));
  const years = JSON.stringify(examples)
    .match(/\d{4}(?=-\d\d-)/g)
    .map(Number);
  expect([examples.length, Math.min(...years) > 2010, Math.max(...years) < 2040]).toEqual([3, true, true]);
});
