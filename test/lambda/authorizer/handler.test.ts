import { join } from "node:path";
import { tableResolver } from "../../../client/entities/table-items";
import { Authorizer } from "../../../constructs";
import { buildHandler } from "../../../lambda/authorizer/handler";
import { Inventory } from "../../../sandbox/inventory";
import { Issuer } from "../../../sandbox/issuer";
import {
  DOC_ROUTES,
  MODEL,
  OIDC,
  only,
  PRINCIPAL,
  SEARCH,
  zipOf,
} from "../../constructs/authorizer/fixtures";
import { storeIn, synth } from "../../support/stack";

const issuer = new Issuer(new Inventory());
const token = (claims = {}) =>
  issuer.token({ iss: OIDC.issuer, aud: "app", sub: "ann", level: 1, ...claims });
const ref = (type, id) => ({ type: `App::${type}`, id });
const apiRef = (type, id) => ({ entityType: `App::${type}`, entityId: id });
const MEMO = { memo: { attrs: { rank: 1 } } };

/** The handler as a construct with these props deploys it, before a store that says `reply` to everything. */
function deployed(props = {}, statement = undefined) {
  const synthesized = synth((stack) => {
    const store = storeIn(stack, MODEL);
    if (statement) store.addPolicy("extra", { statement });
    const handlerFile = join(MODEL, "handler.js");
    new Authorizer(stack, "a", {
      store,
      tokens: OIDC,
      principal: PRINCIPAL,
      routes: DOC_ROUTES,
      handlerFile,
      ...props,
    });
  });
  const config = JSON.parse(zipOf(synthesized).files["authorizer.json"]);
  const settings = only(synthesized.config, "aws_lambda_function").environment.variables;
  let now = {};
  const services = {
    store: { send: async ({ input }) => now.asked.push(input) && now.reply },
    resolve: (uid, signal) =>
      now.loads.push(uid.id) && (now.resolve ?? (({ id }) => now.stored[id]))(uid, signal),
    fetch: async (url) => new TextEncoder().encode((await issuer.serve(url)).body).buffer,
  };
  const handler = buildHandler(config, settings, services, (line) => Object.assign(now, JSON.parse(line)));
  return async ({ claims = {}, event = {}, ...world } = {}) => {
    now = { stored: MEMO, reply: { decision: "ALLOW" }, asked: [], loads: [], ...world };
    const request = {
      methodArn: "arn:aws:execute-api:us-east-1:123456789012:api/v1/GET/docs/memo",
      httpMethod: "GET",
      resource: "/docs/{id}",
      pathParameters: { id: "memo" },
      headers: { AUTHORIZATION: `bearer ${token(claims)}`, "X-Tenant": "acme" },
      requestContext: { identity: { sourceIp: "10.0.0.1" } },
      ...event,
    };
    const invocation = { functionName: "f", getRemainingTimeInMillis: () => now.timeLeft ?? 9000 };
    const response = await handler(request, invocation).catch((error) => error);
    const entity = (id) =>
      now.asked[0].entities.entityList.find(({ identifier }) => identifier.entityId === id);
    return { ...now, response, entity };
  };
}

describe("claims", () => {
  const attributes = { level: "level", staff: "staff", scopes: "scope", since: "since" };
  const call = deployed({ principal: { ...PRINCIPAL, attributes } });

  test("are converted by the schema's types, and groups become parents", async () => {
    const claims = {
      level: "-3",
      staff: "false",
      scope: "a b",
      since: "2025-01-31",
      groups: ["x", "y", "x"],
    };
    const { entity, asked } = await call({ claims });
    expect(asked).toHaveLength(1);
    expect(entity("ann")).toEqual({
      identifier: apiRef("User", "ann"),
      attributes: {
        level: { long: -3 },
        staff: { boolean: false },
        scopes: { set: [{ string: "a" }, { string: "b" }] },
        since: { datetime: "2025-01-31" },
      },
      parents: [apiRef("Team", "x"), apiRef("Team", "y")],
    });
  });

  test.each([
    ...["", " 3", "3x", "1e3", "0x10", "9007199254740993", 1.5, true, null, [1]].map((level) => ({ level })),
    { staff: "yes" },
    { since: "2025-02-30" },
    { sub: 7 },
    { groups: "Not Admin" },
    { groups: [1] },
    { groups: { a: 1 } },
    { _claim_names: { groups: "src1" } },
  ])("%j is refused, and the store is not asked", async (claims) => {
    const { decision, reason, asked } = await call({ claims });
    expect([decision, reason, asked]).toEqual([
      "DENY",
      expect.stringMatching(/unusable-claim|bad-token/),
      [],
    ]);
  });

  test.each([
    ["realm_access.roles", { realm_access: { roles: ["x"] } }],
    ["https://example.com/roles", { "https://example.com/roles": ["x"] }],
    ["a.b", { "a.b": ["x"], a: "unrelated" }],
  ])("the name %s finds its claim in %j", async (claim, claims) => {
    const nested = deployed({ principal: { ...PRINCIPAL, groups: { type: "Team", claim } } });
    expect((await nested({ claims })).entity("ann").parents).toEqual([apiRef("Team", "x")]);
  });

  test("more groups than the service takes are refused, not cut short", async () => {
    const groups = Array.from({ length: 100 }, (_, n) => `g${n}`);
    expect((await call({ claims: { groups } })).reason).toBe("unusable-entity");
    expect((await call({ claims: { groups: groups.slice(1) } })).reason).toBe("allowed");
  });
});

test("context comes from the request, and an optional field may be missing", async () => {
  const context = { ...SEARCH.context, from: { value: "10.0.0.0/8" } };
  const call = deployed({ routes: { "GET /search": SEARCH, "ANY /search": { ...SEARCH, context } } });
  const event = { resource: "/search", pathParameters: null, queryStringParameters: { limit: "5" } };
  expect((await call({ event })).asked[0].context.contextMap).toEqual({
    limit: { long: 5 },
    from: { ipaddr: "10.0.0.1" },
    tenant: { string: "acme" },
  });
  const other = { ...event, httpMethod: "POST", headers: { authorization: token() } };
  expect((await call({ event: other })).asked[0].context.contextMap).toEqual({
    limit: { long: 5 },
    from: { ipaddr: "10.0.0.0/8" },
  });
});

describe("entities", () => {
  const call = deployed({ maxDepth: 3 });
  const chain = (length) => ({
    memo: { attrs: { rank: 1 }, parents: [ref("Folder", "f1")] },
    ...Object.fromEntries(
      Array.from({ length }, (_, n) => [
        `f${n + 1}`,
        { parents: n + 1 < length ? [ref("Folder", `f${n + 2}`)] : [] },
      ]),
    ),
  });

  test("ancestors are loaded up to maxDepth, and one step further denies", async () => {
    const { loads, entity } = await call({ stored: chain(3) });
    expect([loads, entity("f2").parents]).toEqual([["memo", "f1", "f2", "f3"], [apiRef("Folder", "f3")]]);
    expect(await call({ stored: chain(4) })).toMatchObject({ reason: "unusable-entity", asked: [] });
  });

  test("a cycle is read once, and denies", async () => {
    const stored = { ...chain(2), f2: { parents: [ref("Folder", "f1")] } };
    expect(await call({ stored })).toMatchObject({ reason: "unusable-entity", loads: ["memo", "f1", "f2"] });
  });

  test("a resolver's values are read as the client reads them, and undeclared ones are left out", async () => {
    const attrs = { rank: 1, due: new Date(0), price: 2, labels: new Set(["a"]), owner: null, title: "x" };
    expect((await call({ stored: { memo: { attrs } } })).entity("memo").attributes).toEqual({
      rank: { long: 1 },
      due: { datetime: "1970-01-01T00:00:00.000Z" },
      price: { decimal: "2.0" },
      labels: { set: [{ string: "a" }] },
    });
  });

  test.each([
    {},
    { rank: "1" },
    { rank: 1, owner: "ann" },
    { rank: 1, owner: ref("Doc", "a") },
    { rank: 1, due: "soon" },
  ])("a resource with the attributes %j denies", async (attrs) =>
    expect((await call({ stored: { memo: { attrs } } })).reason).toBe("unusable-entity"),
  );

  test("the table's numbers are passed on exactly, or not at all", async () => {
    const withItem = (M) => ({
      resolve: tableResolver({ send: async () => ({ Item: { attrs: { M } } }) }, Object, "t"),
    });
    const item = { rank: { N: "7" }, price: { N: "12" }, labels: { SS: ["a"] }, due: { NULL: true } };
    expect((await call(withItem(item))).entity("memo").attributes).toEqual({
      rank: { long: 7 },
      price: { decimal: "12.0" },
      labels: { set: [{ string: "a" }] },
    });
    expect((await call(withItem({ rank: { N: "9007199254740993" } }))).reason).toBe("unusable-entity");
    expect((await call(withItem({ ...item, due: { B: new Uint8Array() } }))).reason).toBe("unusable-entity");
  });

  test("a stored principal keeps its token's groups, and a mapped claim is never taken from the table", async () => {
    const principal = { ...PRINCIPAL, attributes: { staff: "staff" }, lookup: true };
    const stored = { ...MEMO, ann: { attrs: { level: 9, staff: true }, parents: [ref("Team", "a")] } };
    const { entity } = await deployed({ principal })({ stored, claims: { groups: ["b"] } });
    expect(entity("ann").attributes).toEqual({ level: { long: 9 } });
    expect(entity("ann").parents).toEqual([apiRef("Team", "a"), apiRef("Team", "b")]);
  });

  test("a caller who owns the resource has of its item what policies read of an owner, and keeps what the token says", async () => {
    const memo = { attrs: { rank: 1, owner: ref("User", "ann") } };
    const ann = { attrs: { level: 9, staff: true, scopes: [] }, parents: [ref("Team", "quarantine")] };
    const reads = 'resource has owner.staff && resource.owner in App::Team::"quarantine"';
    const own = deployed({}, `forbid (principal, action, resource is App::Doc) when { ${reads} };`);
    const { entity, asked } = await own({ stored: { memo, ann }, claims: { groups: ["b"] } });
    expect(asked[0].entities.entityList).toHaveLength(2);
    expect(entity("ann").attributes).toEqual({ level: { long: 1 }, staff: { boolean: true } });
    expect(entity("ann").parents).toEqual([apiRef("Team", "quarantine"), apiRef("Team", "b")]);
    expect((await own({ stored: { memo } })).entity("ann").attributes).toEqual({ level: { long: 1 } });
  });

  test("a caller who is the resource must be stored, as any other resource must", async () => {
    const view = deployed({
      routes: { "GET /docs/{id}": { action: "View", resource: { type: "User", id: "{id}" } } },
    });
    const event = { pathParameters: { id: "ann" } };
    expect((await view({ event })).reason).toBe("unknown-resource");
    expect((await view({ event, stored: { ann: { attrs: { staff: false } } } })).reason).toBe("allowed");
  });

  test("an entity that a policy names and reads is brought along", async () => {
    const locked = deployed({}, 'forbid (principal, action, resource) when { App::Switch::"site".locked };');
    const { entity } = await locked({ stored: { ...MEMO, site: { attrs: { locked: true } } } });
    expect(entity("site").attributes).toEqual({ locked: { boolean: true } });
  });
});

describe("failure", () => {
  const call = deployed();

  test.each([
    ["a reply with no decision", { reply: {} }, "store-unavailable"],
    ["a resolver that throws", { resolve: () => JSON.parse("") }, "entities-unavailable"],
    [
      "a resolver that ignores its signal",
      { resolve: () => new Promise(() => {}), timeLeft: 700 },
      "entities-unavailable",
    ],
    ["a TOKEN event", { event: { httpMethod: undefined, resource: undefined } }, "internal-error"],
  ])("%s is an error, which no gateway caches", async (_, world, reason) => {
    const { response, ...line } = await call(world);
    expect([response.message, line.decision]).toEqual([
      `The authorizer could not decide: ${reason}`,
      "ERROR",
    ]);
  });

  test("a withdrawn key stops counting within ten minutes", async () => {
    const event = { headers: { authorization: token() } };
    expect((await call({ event })).reason).toBe("allowed");
    issuer.rotate({ withdrawsOld: true });
    const clock = jest.spyOn(Date, "now").mockReturnValue(Date.now() + 10 * 60_000 + 1);
    const { response } = await call({ event });
    clock.mockRestore();
    expect(response.message).toBe("Unauthorized");
  });
});
