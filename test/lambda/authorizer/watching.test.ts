/** The authorizer with `enforce: false`, `logInputs` and `localDecisions`. */
import { setImmediate } from "node:timers/promises";
import { LocalDecisions } from "../../../client/decide/local-decisions";
import { PolicyCopy } from "../../../client/policy-copy";
import { MemoryStore } from "../../harness/memory-store";
import { authorizerOver, issuer } from "../../support/handler";

const SCHEMA = `namespace A {
  entity User { team: String }; entity Doc;
  action Read appliesTo { principal: User, resource: Doc, context: { note?: String } };
}`;
const SALES = '@id("sales") permit (principal, action, resource) when { principal.team == "sales" };';
const ROUTE = {
  action: "Read",
  resource: { type: "Doc", id: "{id}", lookup: false },
  context: { note: { header: "x-note" } },
};
const [sales, payroll] = [{ claims: { team: "sales" } }, { claims: { team: "payroll" } }];

const over = (props, route = {}, services = {}) =>
  authorizerOver(
    { "schema/s.cedarschema": SCHEMA, "policies/p.cedar": SALES },
    {
      principal: { type: "User", attributes: { team: "team" } },
      routes: { "GET /docs/{id}": { ...ROUTE, ...route }, "PUT /docs/{id}": ROUTE },
      ...props,
    },
    {},
    services,
  ).call;

describe("with enforce: false", () => {
  const call = over({ enforce: false });

  test("a denied request goes through, is logged as denied and counted, and the backend is told", async () => {
    const line = await call(payroll);
    expect(line).toMatchObject({
      status: 200,
      decision: "DENY",
      enforced: false,
      WouldDeny: 1,
      Allowed: 0,
      Denied: 0,
    });
    expect(line.response.context).toMatchObject({ enforced: false, decision: "DENY", resourceId: "memo" });
    expect(await call(sales)).toMatchObject({ status: 200, decision: "ALLOW", WouldDeny: 0, Allowed: 1 });
  });

  test.each([{ token: "not.a.token" }, { token: "" }, { claims: { exp: 1 } }])(
    "%j still gets 401",
    async (request) => {
      expect(await call(request)).toMatchObject({ status: 401, WouldDeny: 0 });
    },
  );

  test("the backend never gets a resource id that was refused as unsafe", async () => {
    const line = await call({ ...sales, pathParameters: { id: "..%2Fadmin" } });
    expect(line).toMatchObject({ status: 200, reason: "unusable-request" });
    expect(line.response.context).not.toHaveProperty("resourceId");
  });

  test("a route's own setting wins over the authorizer's", async () => {
    const [watched, enforced] = [over({}, { enforce: false }), over({ enforce: false }, { enforce: true })];
    const put = { ...payroll, httpMethod: "PUT" };
    const lines = [await watched(payroll), await watched(put), await enforced(payroll), await enforced(put)];
    expect(lines.map(({ status }) => status)).toEqual([200, 403, 403, 200]);
  });
});

test("the log holds attributes and the context only with logInputs, and never a token", async () => {
  const token = issuer.token({ iss: "https://login.example.com/", aud: "app", sub: "ann", team: "payroll" });
  const logged = async (props) => {
    const {
      asked: _,
      response: __,
      ...line
    } = await over(props)({ token, headers: { "x-note": `a\u2028${token}` } });
    return line;
  };
  expect(JSON.stringify(await logged({}))).not.toMatch(/payroll|note|eyJ/);
  expect(await logged({ logInputs: true })).toMatchObject({
    context: { note: "a\u2028[the token]" },
    entities: [{ uid: { type: "A::User", id: "ann" }, attrs: { team: "payroll" } }],
  });
});

test("with localDecisions, the store answers the first request, and a copy answers once the function is busy", async () => {
  const memory = await MemoryStore.of(SCHEMA);
  await memory.add(SALES);
  const { policyStoreId } = memory;
  const store = {
    send: (command) =>
      memory.sdk.send(Object.assign(command, { input: { ...command.input, policyStoreId } })),
  };
  const localDecisions = (api, maxAgeMs, schema) =>
    new LocalDecisions(new PolicyCopy(Object.assign(api, { policyStoreId }), maxAgeMs), schema);
  const call = over({ localDecisions: true }, {}, { store, localDecisions });
  expect(await call(sales)).toMatchObject({ status: 200, decidedBy: "store", LocalDecisions: 0 });
  for (let n = 0; n < 60; n++, await setImmediate()) await call(sales);
  expect([await call(sales), await call(payroll)]).toMatchObject([
    { status: 200, decidedBy: "local", LocalDecisions: 1 },
    { status: 403, decidedBy: "local" },
  ]);
});
