import { compareModels } from "../../analysis/diff/compare";
import { EntityGraph } from "../../model/entities/graph";
import { avpInProcess as avp } from "../support/avp";
import { project } from "../support/files";
import { load } from "../support/model";

const schema = ({ doc = "", meta = "", tags = "", context = "", types = "" }) => `namespace A {
  ${types}
  entity User { lock?: Bool };
  entity Doc { owner?: User, meta?: { ${meta} }, ${doc} } ${tags};
  action Read appliesTo { principal: User, resource: Doc, context: { ${context} } };
}`;
const OLD = {
  doc: 'lock?: Bool, "a.b"?: Bool, level?: String',
  meta: "hold?: Bool",
  tags: "tags Bool",
  context: "risky?: Bool",
  types: "entity Team;",
};
const TODAY = {
  "schema/s.cedarschema": schema({ doc: "level?: Long" }),
  "policies/all.cedar": "permit (principal, action, resource);",
  "test/decisions/entities.json": ["User", "Doc"].map((type) => ({ uid: { type: `A::${type}`, id: "x" } })),
};
const baseWith = (condition) => ({
  ...TODAY,
  "schema/s.cedarschema": schema(OLD),
  "policies/old.cedar": `forbid (principal, action, resource) when { ${condition} };`,
});
const LOCKED = "resource has lock && resource.lock";

function compare(condition) {
  const entities = new EntityGraph(
    TODAY["test/decisions/entities.json"].map(({ uid }) => ({ uid, attrs: {}, parents: [] })),
  );
  const [base, head] = [baseWith(condition), TODAY].map((files) => load(files, { validation: "OFF" }).model);
  return compareModels(base, head, { entities, contexts: [] });
}

test.each([
  [LOCKED, /resource.lock, which/],
  ['resource has "a.b"', /resource."a.b", which/],
  ["resource has meta.hold", /resource.meta.hold, which/],
  ["{ it: resource }.it has lock", /lock, which/],
  ['resource.hasTag("x")', /tags of resource/],
  ["context has risky", /context.risky/],
  ['resource has level && resource.level == "high"', /type has changed/],
  ['principal in A::Team::"x"', /type A::Team/],
  ["resource.owner == principal", /fails on today's entities/],
])("a removed forbid on %s could not be compared", (condition, reason) => {
  expect(compare(condition)).toMatchObject({
    withoutEffect: [],
    uncompared: [{ name: "old", reason: expect.stringMatching(reason) }],
  });
});

test("a removed forbid that reads only what is still there has no effect, though another type lost that name", () => {
  expect(compare("principal has lock || (resource has owner && resource.owner has lock)")).toMatchObject({
    withoutEffect: [{ name: "old" }],
    uncompared: [],
  });
});

test.each([
  ["text", /1 change not compared\n\n.*could not be compared.*\n {2}policy old \(removed.*resource.lock/],
  ["markdown", /### .*could not be compared.*\n\n- policy `old` .*resource.lock/],
  ["json", /"withoutEffect": \[\],\s*"uncompared": \[\s*\{\s*"policy": "old",.*"reason": "it read/s],
])("diff as %s names a change that could not be compared, with status 1", async (format, pattern) => {
  const { status, stdout } = await avp(
    ["diff", "--base", project(baseWith(LOCKED)), "--format", format],
    project(TODAY),
  );
  expect([status, stdout]).toEqual([1, expect.stringMatching(pattern)]);
  expect(stdout).not.toContain("no effect");
});

test("a forbid that stays while its attribute goes could not be compared", async () => {
  const today = { ...baseWith(LOCKED), "schema/s.cedarschema": TODAY["schema/s.cedarschema"] };
  const diff = (base) => avp(["diff", "--base", project(base), "--format", "json"], project(today));
  const { status, json } = await diff(baseWith(LOCKED));
  expect([status, json.uncompared]).toMatchObject([1, [{ policy: "old", change: "unchanged" }]]);
  expect(
    (await diff({ ...today, "schema/s.cedarschema": schema({ doc: "level?: Long, other?: Long" }) })).status,
  ).toBe(0);
});

test("a restriction on a renamed attribute warns that stored entities may still have the old name", async () => {
  const model = (name) => ({
    "schema/s.cedarschema": `namespace A { entity U; entity D { ${name}?: Bool }; action r appliesTo { principal: U, resource: D }; }`,
    "policies/lock.cedar": `forbid (principal, action, resource) when { resource has ${name} && resource.${name} };`,
    "e.json": ["U", "D"].map((type) => ({ uid: { type: `A::${type}`, id: "x" } })),
  });
  const notesOf = async (base, head) =>
    (
      await avp(
        ["diff", "--base", project(model(base)), "--entities", "e.json", "--format", "json"],
        project(model(head)),
      )
    ).json.notes;
  expect(await notesOf("locked", "frozen")).toContainEqual(
    expect.stringMatching(/lock .* frozen. Stored A::D .* still say locked/),
  );
  expect(await notesOf("locked", "locked")).toHaveLength(1);
});
