/** Set-ups that let someone in between two parts that are each right alone, and correct ones that must draw no warning. */
import { join } from "node:path";
import { CognitoUserPool } from "@cdktf/provider-aws/lib/cognito-user-pool";
import { Authorizer, IdentitySource } from "../../../constructs";
import { Product } from "../../harness/product";
import { project } from "../../support/files";
import { authorizerOver, EVERYONE } from "../../support/handler";
import { storeIn, synth } from "../../support/stack";
import { httpApi, MODEL, OIDC, restApi } from "./fixtures";

const schema = ({ groupsNest = false } = {}) => `namespace App {
  entity Group${groupsNest ? " in [Group]" : ""};
  entity User in [Group] { banned?: Bool, tenant?: String };
  entity Site;
  entity Doc { locked?: Bool, tenant?: String, author?: User };
  action Read, Delete, Create appliesTo { principal: User, resource: Doc };
  action Promote appliesTo { principal: User, resource: User };
  action Browse appliesTo { principal: User, resource: Site };
}`;
const TABLE = { handlerFile: join(MODEL, "handler.js") };
const GROUPS = { type: "User", groups: { type: "Group" } };
const doc = (action, more = {}) => ({ action, resource: { type: "Doc", id: "{id}", ...more } });
const BROWSE = { action: "Browse", resource: { type: "Site", id: "main", lookup: false } };
const ROUTES = { "GET /docs/{id}": doc("Read"), "DELETE /docs/{id}": doc("Delete") };
const forbid = (condition, scope = "principal, action, resource") =>
  `${EVERYONE} @id("rule") forbid (${scope}) when { ${condition} };`;
const LOCKED = forbid("resource has locked && resource.locked", "principal, action, resource is App::Doc");
const SUSPENDED = (id = "suspended") => forbid(`principal in App::Group::"${id}"`);
const ref = (type, id) => ({ type: `App::${type}`, id });
const poolTokens = (pool, more = {}) => ({ userPoolArn: pool.arn, clientIds: ["app"], ...more });

/** `props` may be a function of the stack's user pool. `gateway` has the keys of the API's own routes. */
function setUp(policies, props = {}, { gateway, api = httpApi, files = {}, ...shape } = {}) {
  const folder = project({ "schema/s.cedarschema": schema(shape), "policies/p.cedar": policies, ...files });
  return synth((stack) => {
    const pool = new CognitoUserPool(stack, "pool", { name: "pool" });
    const store = storeIn(stack, folder, { values: policies.includes("${pool}") ? { pool: pool.id } : {} });
    const own = {
      store,
      tokens: OIDC,
      principal: { type: "User" },
      routes: ROUTES,
      ...(typeof props === "function" ? props(pool, folder) : props),
    };
    const made = api(stack, "api", gateway ?? Object.keys(own.routes));
    new Authorizer(stack, "a", own)
      [api === httpApi ? "attachHttpApi" : "attachRestApi"](made.api)
      .protect(...made.routes);
  });
}
const warningsOf = (...args) => setUp(...args).warnings;
const one = (pattern) => [expect.stringMatching(pattern)];

test.each([
  [
    "Cognito groups",
    `permit (principal in App::Group::"\${pool}|staff", action, resource); forbid (principal in App::Group::"\${pool}|suspended", action, resource);`,
    (pool) => ({ tokens: poolTokens(pool, { entityIdPrefix: pool.id }), principal: GROUPS }),
  ],
  [
    "claims",
    forbid("principal has banned && principal.banned"),
    (pool) => ({
      tokens: poolTokens(pool),
      principal: { type: "User", attributes: { banned: "custom:banned" } },
    }),
  ],
  [
    "ownership with a create route",
    `@id("own") permit (principal, action, resource is App::Doc) when { resource has author && resource.author == principal };
     @id("create") permit (principal, action == App::Action::"Create", resource);
     @id("locked") forbid (principal, action == App::Action::"Delete", resource) when { resource has locked && resource.locked };`,
    { ...TABLE, routes: { ...ROUTES, "POST /docs/{id}": doc("Create", { lookup: false }) } },
  ],
  [
    "tenants",
    forbid(
      "!(principal has tenant && resource has tenant && resource.tenant == principal.tenant)",
      "principal, action, resource is App::Doc",
    ),
    {
      ...TABLE,
      principal: { type: "User", attributes: { tenant: "tenant" } },
      routes: { "GET /t/{tenant}/docs/{id}": doc("Read", { attributes: { tenant: { path: "tenant" } } }) },
    },
  ],
  [
    "sharing by templates",
    `@id("share") permit (principal in ?principal, action == App::Action::"Read", resource == ?resource);
     @id("ban") forbid (principal == ?principal, action, resource);`,
    { ...TABLE, principal: GROUPS },
    {
      files: {
        "policies/links.yaml":
          'l: { template: share, principal: App::Group::"staff", resource: App::Doc::"memo" }',
      },
    },
  ],
  ["nested groups", SUSPENDED(), { ...TABLE, principal: GROUPS }, { groupsNest: true }],
])(
  "a correct set-up with %s draws no warning, from synth or from check",
  async (_, policies, props, more = undefined) => {
    const { warnings, folder } = setUp(policies, props, more);
    expect(warnings).toEqual([]);
    expect(await new Product().avp("check", "--stack", folder)).toEqual({ diagnostics: [] });
  },
);

test("a has that no type can answer draws a warning, and one that some types can draws none", () => {
  const unless = (name) =>
    `permit (principal, action, resource) unless { resource has ${name} && resource.${name} };`;
  expect(warningsOf(unless("lockd"), TABLE)).toEqual(one(/lockd[\s\S]*did you mean "locked"/));
  expect(warningsOf(unless("locked"), TABLE)).toEqual([]);
});

describe.each([httpApi, restApi])("the gateway's own routes, with %p", (api) => {
  const routes = { ...ROUTES, "ANY /{proxy+}": BROWSE };

  test("an entry that no protected route reaches draws a warning", () => {
    const found = warningsOf(EVERYONE, { routes }, { api, gateway: ["GET /docs/{id}", "ANY /{proxy+}"] });
    expect(found).toEqual(one(/no protected route of the API is DELETE \/docs\/\{id\}/));
    expect(warningsOf(EVERYONE, {}, { api, gateway: ["ANY /docs/{id}"] })).toEqual([]);
  });

  test("a catch-all draws a warning only where it can dodge a forbid", () => {
    expect(warningsOf(LOCKED, { ...TABLE, routes }, { api })).toContainEqual(
      expect.stringMatching(
        /rule: on GET \/docs\/\{id\}, a request with HEAD, a slash at the end or other capitals goes to the authorizer's ANY \/\{proxy\+\}/,
      ),
    );
    expect(warningsOf(SUSPENDED(), { principal: GROUPS, routes }, { api })).toEqual([]);
  });
});

describe("ids with a prefix", () => {
  const prefixed = { ...TABLE, tokens: { ...OIDC, entityIdPrefix: "p" } };
  const promote = (id) => ({ "POST /users/{id}": { action: "Promote", resource: { type: "User", id } } });

  test("an id from the request draws a warning, until the route writes the prefix as the hint says", () => {
    const self = forbid("principal == resource");
    expect(warningsOf(self, { ...prefixed, routes: promote("{id}") })).toEqual(
      one(/write the id as "p\|\{id\}"/),
    );
    expect(warningsOf(self, { ...prefixed, routes: promote("p|{id}") })).toEqual([]);
    expect(warningsOf(self, { ...TABLE, routes: promote("{id}") })).toEqual([]);
  });

  test.each([
    ["ann", { status: 200, entityWarnings: one(/App::User::"ann", an id that no source of tokens makes/) }],
    ["p|ann", { status: 403 }],
    ["p|bob", { status: 200 }],
  ])("the stored author %s gives %j", async (id, expected) => {
    const files = {
      "schema/s.cedarschema": schema(),
      "policies/p.cedar": forbid("resource has author && resource.author == principal"),
    };
    const { call } = authorizerOver(files, { ...prefixed, principal: { type: "User" }, routes: ROUTES });
    const { status, entityWarnings } = await call({
      items: { memo: { attrs: { author: ref("User", id) } } },
    });
    expect({ status, entityWarnings }).toEqual(expected);
  });

  test("a bare user in a restriction draws a warning, whatever it is compared with", () => {
    const policy = forbid('resource has author && resource.author == App::User::"ann"');
    expect(warningsOf(policy, prefixed)).toEqual(one(/App::User::"ann" never matches/));
  });

  test("another pool's id, and a bare group that others deploy, each draw a warning", () => {
    const props = (pool) => ({ tokens: poolTokens(pool, { entityIdPrefix: pool.id }), principal: GROUPS });
    expect(warningsOf(SUSPENDED("eu-west-1_Old123|suspended"), props)).toEqual(
      one(/eu-west-1_Old123\|suspended" never matches/),
    );
    const theirs = {
      files: { "theirs/ban.cedar": 'forbid (principal in App::Group::"suspended", action, resource);' },
    };
    const withOthers = (pool, folder) => ({ ...props(pool), otherPolicies: join(folder, "theirs") });
    expect(warningsOf(EVERYONE, withOthers, theirs)).toEqual(one(/ban\.cedar.*never matches/));
  });
});

test("a pool's claim without custom: draws a warning that gives its name", () => {
  const props = (pool) => ({
    tokens: poolTokens(pool),
    principal: { type: "User", attributes: { banned: "banned" } },
  });
  expect(warningsOf(forbid("principal has banned && principal.banned"), props)).toEqual(
    one(/"custom:banned"/),
  );
});

test("an identity source with no groups draws a warning for a forbid on a group", () => {
  const folder = project({ "schema/s.cedarschema": schema(), "policies/p.cedar": SUSPENDED("p|suspended") });
  const warnings = (more) =>
    synth(
      (stack) =>
        new IdentitySource(stack, "source", {
          store: storeIn(stack, folder),
          tokens: { ...OIDC, entityIdPrefix: "p" },
          principalType: "User",
          ...more,
        }),
    ).warnings;
  expect(warnings({})).toEqual(
    one(/the identity source has no source for principal in Group[\s\S]*set groups/),
  );
  expect(warnings({ groups: { type: "Group", claim: "groups" } })).toEqual([]);
});

test("groups that may nest draw one warning, however many policies restrict by them", () => {
  const policies = `${SUSPENDED()} @id("left") forbid (principal in App::Group::"left", action, resource);`;
  expect(warningsOf(policies, { principal: GROUPS }, { groupsNest: true })).toEqual(
    one(/lets a Group have parents/),
  );
});

describe("at run time", () => {
  const over = (policies, props) =>
    authorizerOver(
      { "schema/s.cedarschema": schema(), "policies/p.cedar": policies },
      { principal: { type: "User" }, routes: ROUTES, ...props },
    );

  test("the hint for a create route silences the warning, and lets a create through", async () => {
    const create = (more) =>
      over(LOCKED, { routes: { "GET /docs/{id}": doc("Create", { lookup: false, ...more }) } });
    expect(create({}).warnings).toEqual(one(/give it resource\.attributes\.locked, such as \{ value: … \}/));
    const { warnings, call } = create({ attributes: { locked: { value: false } } });
    expect([warnings, (await call()).status]).toEqual([[], 200]);
  });

  test.each([
    [{ tenant: "a" }, 200],
    [{ tenant: "b" }, 403],
    [{}, 403],
  ])("a tenant from the path must agree with the item's, which has %j", async (attrs, status) => {
    const { call } = over(EVERYONE, {
      routes: { "GET /t/{tenant}/{id}": doc("Read", { attributes: { tenant: { path: "tenant" } } }) },
    });
    const event = { resource: "/t/{tenant}/{id}", pathParameters: { tenant: "a", id: "memo" } };
    expect((await call({ ...event, items: { memo: { attrs } } })).status).toBe(status);
  });

  test.each(["ann", "bob"])(
    "with no principal.lookup, the caller's item denies and never grants, on a document by %s",
    async (author) => {
      const itemsIn = (group) => ({
        memo: { attrs: { author: ref("User", author) } },
        ann: { parents: [ref("Group", group)] },
      });
      const admins = 'permit (principal in App::Group::"admins", action, resource);';
      expect(
        (await over(SUSPENDED(), { principal: GROUPS }).call({ items: itemsIn("suspended") })).status,
      ).toBe(403);
      expect((await over(admins, { principal: GROUPS }).call({ items: itemsIn("admins") })).status).toBe(403);
    },
  );
});
