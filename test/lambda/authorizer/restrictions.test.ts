import { authorizerOver, EVERYONE } from "../../support/handler";

const SCHEMA = `namespace App {
  entity Group in [Group];
  entity Org { frozen?: Bool };
  entity User in [Group] { banned?: Bool, admin?: Bool, tenant?: String };
  entity Folder in [Folder];
  entity Doc in [Folder] { locked?: Bool, owner?: User, reviewer?: User };
  action Read appliesTo { principal: User, resource: Doc };
}`;
const ROUTES = { "GET /docs/{id}": { action: "Read", resource: { type: "Doc", id: "{id}" } } };
const forbid = (condition) => `@id("rule") forbid (principal, action, resource) when { ${condition} };`;
const over = (policies, principal = {}, props = {}) =>
  authorizerOver(
    { "schema/s.cedarschema": SCHEMA, "policies/p.cedar": policies },
    { routes: ROUTES, principal: { type: "User", ...principal }, ...props },
  );
const items = { memo: {} };
const ref = (type, id) => ({ type: `App::${type}`, id });

describe("groups that the token does not spell out", () => {
  const suspended = (claim) =>
    over(EVERYONE + forbid('principal in App::Group::"suspended"'), { groups: { type: "Group", claim } })
      .call;

  test.each([
    ["groups", { hasgroups: true }, /left it out/],
    ["roles", { hasgroups: true }, /left it out/],
    ["groups", { _claim_names: { groups: "src1" } }, /left it out/],
    ["groups", { "groups:src1": "https://graph.example.com" }, /left it out/],
    ["groups", { groups: "staff;suspended" }, /"groups"/],
    ["groups", { groups: "staff|suspended" }, /"groups"/],
    ["groups", { groups: '"suspended"' }, /"groups"/],
    ["realm.roles", { realm: '{"roles": ["suspended"]}' }, /runs into text or a list/],
    ["realm.roles", { realm: [{ roles: ["suspended"] }] }, /runs into text or a list/],
    ["a.b.roles", { a: { b: { roles: ["staff"] }, "b.roles": ["suspended"] } }, /two ways/],
    ["a.roles", { "a.roles": ["staff"], a: { roles: ["suspended"] } }, /two ways/],
  ])("the claim %s in %j is refused, and the log says why", async (claim, claims, cause) => {
    expect(await suspended(claim)({ claims, items })).toMatchObject({
      status: 403,
      reason: "unusable-claim",
      detail: expect.stringMatching(cause),
    });
  });

  test("a path finds its way through a key that holds a dot", async () => {
    const call = suspended("resource_access.web.app.roles");
    const withRoles = (roles) => call({ items, claims: { resource_access: { "web.app": { roles } } } });
    expect((await withRoles(["suspended"])).reason).toBe("denied");
    expect((await withRoles(["staff"])).reason).toBe("allowed");
  });

  test("roles that are in the token count, though its groups were left out", async () => {
    expect((await suspended("roles")({ items, claims: { hasgroups: true, roles: ["staff"] } })).status).toBe(
      200,
    );
  });

  test("the marker means nothing where no groups are mapped", async () => {
    expect((await over(EVERYONE).call({ items, claims: { hasgroups: true } })).status).toBe(200);
  });
});

describe("an item", () => {
  const { call } = over(EVERYONE + forbid("resource has locked && resource.locked"));

  test.each([
    [{ attributes: { locked: true } }, /attributes: .*call it "attrs"/],
    [{ Attrs: { locked: true } }, /call it "attrs"/],
    [{ atrs: { locked: true } }, /call it "attrs"/],
    [{ uid: "x", locked: true }, /"locked" belongs inside attrs/],
    [{ attrs: {}, Locked: true }, /"locked" belongs inside attrs/],
    [{ parent: [ref("Folder", "vault")] }, /call it "parents"/],
    [{ parent: "vault" }, /call it "parents"/],
    [{ tag: { a: "b" } }, /call it "tags"/],
  ])("%j is refused, and the log says why", async (memo, cause) => {
    expect(await call({ items: { memo } })).toMatchObject({
      status: 403,
      detail: expect.stringMatching(cause),
    });
  });

  test.each([
    { ttl: 1_900_000_000, gsi1pk: "TENANT#1", updatedAt: "2025-01-01", parentId: "f" },
    { attrs: { locked: false }, locked: "index key" },
    { parents: [], parent: "index key" },
  ])("%j has keys of its own, which is fine", async (memo) => {
    expect(await call({ items: { memo } })).toMatchObject({ status: 200, EntityWarnings: 0 });
  });

  test("may leave the namespace off a parent's type and an attribute's", async () => {
    const memo = {
      attrs: { owner: { type: "User", id: "bob" } },
      parents: [{ type: "Folder", id: "vault" }],
    };
    const rule = forbid(
      'resource in App::Folder::"vault" && resource has owner && resource.owner == App::User::"bob"',
    );
    expect((await over(EVERYONE + rule).call({ items: { memo } })).reason).toBe("denied");
  });
});

describe("a mapped claim that the token leaves out and the item has", () => {
  const principal = { attributes: { banned: "banned", admin: "admin" }, lookup: true };
  const as = (attrs) => ({ items: { ...items, ann: { attrs } } });

  test("still forbids", async () => {
    const { call } = over(EVERYONE + forbid("principal has banned && principal.banned"), principal);
    expect(await call(as({ banned: true }))).toMatchObject({
      status: 403,
      detail: expect.stringContaining('"banned"'),
    });
    expect((await call(as({ banned: "yes" }))).reason).toBe("unusable-entity");
    expect((await call(as({ banned: false }))).status).toBe(200);
  });

  test("grants nothing", async () => {
    const { call } = over(
      "permit (principal, action, resource) when { principal has admin && principal.admin };",
      principal,
    );
    expect((await call(as({ admin: true }))).status).toBe(403);
    expect((await call({ ...as({}), claims: { admin: true } })).status).toBe(200);
  });
});

describe.each([
  [
    "an attribute that the schema lacks",
    "false",
    { memo: { attrs: { sealed: true } } },
    /"sealed", which the schema lacks/,
  ],
  [
    "a token that disagrees with the item",
    "false",
    { ...items, ann: { attrs: { tenant: "b" } } },
    /disagree on "tenant"/,
  ],
  [
    "a named entity that is not stored",
    'App::Org::"main" has frozen',
    items,
    /Org::"main", which is not stored/,
  ],
  [
    "an owner that is not stored",
    "resource has owner && resource.owner has banned",
    { memo: { attrs: { owner: ref("User", "gone") } } },
    /User::"gone", which is not stored/,
  ],
  [
    "a folder on the way up that is not stored",
    'resource in App::Folder::"vault"',
    { memo: { parents: [ref("Folder", "a")] }, a: { parents: [ref("Folder", "gone")] } },
    /Folder::"gone", which is not stored/,
  ],
])("%s", (_, condition, stored, cause) => {
  const call = (strictEntities) =>
    over(
      EVERYONE + (condition === "false" ? "" : forbid(condition)),
      { attributes: { tenant: "tenant" }, lookup: true },
      { strictEntities },
    ).call({ items: { ann: {}, ...stored }, claims: { tenant: "a" } });

  test("is logged and counted by default", async () => {
    const line = await call(undefined);
    expect(line).toMatchObject({
      status: 200,
      EntityWarnings: 1,
      entityWarnings: [expect.stringMatching(cause)],
    });
    expect(line._aws.CloudWatchMetrics[0].Metrics).toContainEqual({ Name: "EntityWarnings", Unit: "Count" });
  });

  test("is denied with strictEntities", async () => {
    expect(await call(true)).toMatchObject({ status: 403, detail: expect.stringMatching(cause) });
  });
});

test("with strictEntities, neither a token's group nor what no restriction looks into needs an item", async () => {
  const rule = forbid(
    'principal in App::Group::"suspended" || (resource has owner && resource.owner has banned)',
  );
  const { call } = over(EVERYONE + rule, { groups: { type: "Group" } }, { strictEntities: true });
  const memo = { attrs: { reviewer: ref("User", "gone") }, parents: [ref("Folder", "gone")] };
  expect(await call({ items: { memo }, claims: { groups: ["staff"] } })).toMatchObject({
    status: 200,
    EntityWarnings: 0,
  });
});

test("entityIdPrefix names the user and each group as an identity source does", async () => {
  const tokens = { issuer: "https://login.example.com/", audiences: ["app"], entityIdPrefix: "corp" };
  const rule = forbid('principal in App::Group::"corp|suspended"');
  const { call, warnings } = over(EVERYONE + rule, { groups: { type: "Group" } }, { tokens });
  expect(warnings).toEqual([]);
  expect(await call({ items })).toMatchObject({ status: 200, principal: 'App::User::"corp|ann"' });
  expect((await call({ items, claims: { groups: ["suspended"] } })).reason).toBe("denied");
});
