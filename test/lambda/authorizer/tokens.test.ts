import { generateKeyPairSync, sign } from "node:crypto";
import fc from "fast-check";
import { auth0, cognito, entra, keycloak, okta } from "../../../examples/providers/recipes";
import { altered, OIDC } from "../../constructs/authorizer/fixtures";
import { authorizerOver, EVERYONE, issuer } from "../../support/handler";

const SCHEMA = `namespace A {
  entity Group; entity User in [Group]; entity Bot; entity Doc { store?: String };
  action Read appliesTo { principal: [User, Bot], resource: Doc, context: { mfa?: Bool } };
}`;
const PARTNER = { issuer: "https://partner.example.com", audiences: ["partners"], entityIdPrefix: "partner" };
const ROUTE = { action: "Read", resource: { type: "Doc", id: "{id}", lookup: false } };
const now = () => Math.floor(Date.now() / 1000);

function over({ groups = {}, route = {}, policies = "", ...props } = {}, services = {}) {
  return authorizerOver(
    { "schema/s.cedarschema": SCHEMA, "policies/p.cedar": EVERYONE + policies },
    {
      principal: { type: "User", groups: { type: "Group", ...groups } },
      routes: { "GET /docs/{id}": { ...ROUTE, ...route } },
      ...props,
    },
    {},
    services,
  );
}

/** Who the store was asked about, or else the status. */
async function callerOf({ call }, claims) {
  const {
    asked: [question],
    status,
  } = await call({ claims });
  if (!question) return status;
  const { type, id } = question.principal;
  return [
    `${type.slice(3)} ${id}`,
    ...(question.graph.get(question.principal)?.parents ?? []).map((group) => group.id),
  ];
}

describe("several sources", () => {
  const both = over({ tokens: [OIDC, PARTNER] });
  const partner = { iss: PARTNER.issuer, aud: "partners" };

  test.each([
    [{ groups: ["staff"] }, ["User ann", "staff"]],
    [{ ...partner, groups: ["staff"] }, ["User partner|ann", "partner|staff"]],
    [{ sub: "auth0|123", groups: ["a|b"] }, ["User auth0|123", "a|b"]],
    [{ sub: "partner|ann" }, 403],
    [{ groups: ["partner|staff"] }, 403],
    [{ aud: "partners" }, 401],
    [{ ...partner, aud: "app" }, 401],
  ])("%j gives %j", async (claims, caller) => {
    expect(await callerOf(both, claims)).toEqual(caller);
  });

  test("no name in one source's token gives a user or a group of the other", async () => {
    const names = fc
      .array(fc.constantFrom("partner", "|", "a", "Partner"), { minLength: 1, maxLength: 4 })
      .map((parts) => parts.join(""));
    const property = fc.asyncProperty(names, names, async (sub, group) => {
      const ours = await callerOf(both, { sub, groups: [group] });
      const theirs = await callerOf(both, { ...partner, sub, groups: [group] });
      expect(theirs).toEqual([`User partner|${sub}`, `partner|${group}`]);
      expect(ours).toEqual(
        [sub, group].some((name) => name.startsWith("partner|")) ? 403 : [`User ${sub}`, group],
      );
    });
    await fc.assert(property, { seed: 15, numRuns: 60 });
  });

  test.each([
    ["no prefix", [OIDC, { ...PARTNER, entityIdPrefix: undefined }], /entityIdPrefix/],
    ["one prefix", [{ ...OIDC, entityIdPrefix: "partner" }, PARTNER], /entityIdPrefix/],
    ["one issuer and audience", [OIDC, { ...OIDC, entityIdPrefix: "b" }], /audience/],
  ])("synth refuses two with %s", (_, tokens, message) => {
    expect(() => over({ tokens })).toThrow(message);
  });

  test("a machine needs only its id claim and the required ones", async () => {
    const source = { ...OIDC, principal: { type: "Bot", idClaim: "client_id" } };
    const machines = over({ tokens: { ...source, requireClaims: { scope: "jobs/run" } } });
    const token = { sub: undefined, client_id: "cron" };
    expect(await callerOf(machines, { ...token, scope: "a jobs/run" })).toEqual(["Bot cron"]);
    for (const scope of [undefined, "jobs/run2", "openid"])
      expect([401, 403]).toContain(await callerOf(machines, { ...token, scope }));
    expect(machines.warnings).toEqual([]);
    expect(over({ tokens: source }).warnings).toEqual([expect.stringContaining("requireClaims")]);
  });

  test("an http issuer is taken where its keys come over https, and an access token's username has no prefix", () => {
    const adfs = { issuer: "http://fs.example.com/adfs/services/trust", audiences: ["app"] };
    expect(() => over({ tokens: adfs })).toThrow(/https/);
    expect(
      over({ tokens: { ...adfs, jwksUri: "https://fs.example.com/adfs/discovery/keys" } }).warnings,
    ).toEqual([]);
    const tokens = { userPoolArn: POOL.arn, clientIds: ["web"], tokenUse: "access" };
    expect(() => over({ tokens, principal: { type: "User", idClaim: "cognito:username" } })).toThrow(
      /[ "]username/,
    );
  });
});

describe("groups", () => {
  const hundred = Array.from({ length: 150 }, (_, n) => `g${n}`);

  test.each([
    [{}, "", []],
    [{ separator: ";" }, "Domain Users", ["Domain Users"]],
    [{ separator: ";" }, "staff;suspended", ["staff", "suspended"]],
    [{ format: "cognito-saml" }, "[staff, Domain+Users, R%26D]", ["staff", "Domain Users", "R&D"]],
    [{ format: "cognito-saml" }, "Domain+Users", ["Domain Users"]],
    [{ only: ["app-*"] }, [...hundred, "app-admin"], ["app-admin"]],
  ])("%j reads %j", async (groups, claim, names) => {
    expect(await callerOf(over({ groups }), { groups: claim })).toEqual(["User ann", ...names]);
  });

  test.each([
    [{}, "Domain Users", "groups.separator"],
    [{}, "[staff, other]", "groups.format"],
    [{}, "R%26D", "groups.format"],
    [{}, hundred, "groups.only"],
    [{ separator: "," }, "staff, suspended", "groups.separator"],
    [{ format: "cognito-saml" }, "[a%ZZ]", "groups.format"],
  ])("%j denies %j, and the log names %s", async (groups, claim, prop) => {
    expect(await over({ groups }).call({ claims: { groups: claim } })).toMatchObject({
      status: 403,
      detail: expect.stringContaining(prop),
    });
  });

  test.each([
    'forbid (principal in A::Group::"suspended", action, resource);',
    'forbid (principal, action, resource) when { principal in [A::Group::"app-a", A::Group::"b"] };',
    "forbid (principal in ?principal, action, resource);",
  ])("synth refuses only where a dropped group matters to %s", (policy) => {
    expect(() => over({ groups: { only: ["app-*"] }, policies: `@id("rule") ${policy}` })).toThrow(
      /groups\.only/,
    );
  });
});

describe("keys", () => {
  afterEach(() => jest.restoreAllMocks());
  const later = (minutes) => jest.spyOn(Date, "now").mockReturnValue(Date.now() + minutes * 60_000);
  function withIssuer(props = {}) {
    issuer.token({});
    const state = { keys: issuer.jwks.keys, fetches: 0 };
    const fetch = async () => {
      state.fetches++;
      return new TextEncoder().encode(JSON.stringify({ keys: state.keys ?? JSON.parse("down") })).buffer;
    };
    return {
      state,
      ...over({ tokens: { ...OIDC, jwksUri: "https://login.example.com/keys" }, ...props }, { fetch }),
    };
  }

  test.each([
    [{}, 11, 500],
    [{ keyGraceSeconds: 3600 }, 11, 200],
    [{ keyGraceSeconds: 3600 }, 71, 500],
  ])("with %j, an issuer that is down for %i minutes gives %i", async (props, minutes, status) => {
    const { call, state } = withIssuer(props);
    await call();
    state.keys = undefined;
    later(minutes);
    const line = await call();
    expect([line.status, line.StaleKeys]).toEqual([status, status === 200 ? 1 : 0]);
  });

  test.each(["well", "down"])(
    "tokens with an unknown key id cause one fetch, while the issuer is %s",
    async (health) => {
      const { call, state } = withIssuer();
      await call();
      if (health === "down") state.keys = undefined;
      const valid = issuer.token({ iss: OIDC.issuer, aud: "app", sub: "ann" });
      for (let n = 0; n < 20; n++) await call({ token: altered(valid, { header: { kid: `unknown-${n}` } }) });
      expect([state.fetches, (await call()).status]).toEqual([2, 200]);
    },
  );

  test("a token whose scope is a list is accepted", async () => {
    expect((await over().call({ claims: { scope: ["openid", "docs"] } })).status).toBe(200);
  });

  test("a key that a later fetch has dropped gets no grace", async () => {
    const { call, state } = withIssuer({ keyGraceSeconds: 3600 });
    expect((await call()).status).toBe(200);
    state.keys = [];
    later(11);
    expect((await call()).status).toBe(401);
    state.keys = undefined;
    later(11);
    expect((await call()).status).toBe(500);
  });

  test("a key is chosen by id and algorithm, or by algorithm where the token has no id", async () => {
    const { call, state } = withIssuer();
    const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const other = publicKey.export({ format: "jwk" });
    state.keys = [{ ...other, kid: state.keys[0].kid, alg: "RS512" }, ...state.keys, { ...other, kid: "b" }];
    expect((await call()).status).toBe(200);
    const valid = issuer.token({ iss: OIDC.issuer, aud: "app", sub: "ann" });
    const unsigned = altered(valid, { header: { kid: undefined }, signature: "" });
    const token =
      unsigned + sign("sha256", Buffer.from(unsigned.slice(0, -1)), privateKey).toString("base64url");
    expect((await call({ token })).status).toBe(200);
    expect(await call({ token: altered(valid, { header: { alg: "PS256" } }) })).toMatchObject({
      status: 401,
      detail: expect.stringContaining("PS256"),
    });
  });

  test.each([
    [{}, { nbf: 2 }, 200],
    [{}, { nbf: 60 }, 401],
    [{ notBeforeLeewaySeconds: 300 }, { nbf: 60 }, 200],
    [{ notBeforeLeewaySeconds: 300 }, { exp: -2 }, 401],
  ])("with %j, times %j seconds from now give %i", async (props, times, status) => {
    const { call } = over(props);
    const claims = Object.fromEntries(Object.entries(times).map(([name, offset]) => [name, now() + offset]));
    expect((await call({ claims })).status).toBe(status);
  });

  test("whatever text comes as a token gets 401, and is never logged", async () => {
    const { call } = over();
    const part = fc.oneof(
      fc.string(),
      fc.json().map((text) => Buffer.from(text).toString("base64url")),
    );
    const property = fc.asyncProperty(fc.array(part, { maxLength: 4 }), async (parts) => {
      const line = await call({ token: `${parts.join(".")}secret` });
      expect([line.status, JSON.stringify(line).includes("secret")]).toEqual([401, false]);
    });
    await fc.assert(property, { seed: 17, numRuns: 200 });
  });
});

describe("routes", () => {
  test("a default stands in for an absent claim, and never for an unreadable one", async () => {
    const { call } = over({ route: { context: { mfa: { claim: "mfa", default: false } } } });
    expect((await call()).asked[0].context).toEqual({ mfa: false });
    expect((await call({ claims: { mfa: true } })).asked[0].context).toEqual({ mfa: true });
    expect((await call({ claims: { mfa: "perhaps" } })).status).toBe(403);
  });

  test("the request can fill a resource's attributes", async () => {
    const resource = { ...ROUTE.resource, attributes: { store: { header: "x-store" } } };
    const policies =
      '@id("closed") forbid (principal, action, resource) when { resource has store && resource.store == "closed" };';
    const { call, warnings } = over({ route: { resource }, policies });
    expect((await call({ headers: { "x-store": "open" } })).status).toBe(200);
    expect((await call({ headers: { "x-store": "closed" } })).status).toBe(403);
    expect(warnings).toEqual([]);
  });

  test("ids take the characters that real ones have", async () => {
    const { call } = over();
    const statusOf = async (id) => (await call({ pathParameters: { id } })).status;
    for (const id of ["R&D.pdf", "it’s.pdf", "a(1)=b!"]) expect([id, await statusOf(id)]).toEqual([id, 200]);
    for (const sign of "%/;?#*\\") expect([sign, await statusOf(`a${sign}b`)]).toEqual([sign, 403]);
  });

  test("the backend gets the bare id, and what the user chose", async () => {
    const passToBackend = { email: { claim: "email" }, mfa: { context: "mfa" } };
    const { call } = over({ passToBackend, route: { context: { mfa: { claim: "mfa" } } } });
    const { response } = await call({ claims: { email: "ann@example.com", mfa: true, phone: "555" } });
    expect(response.context).toMatchObject({ principalId: "ann", email: "ann@example.com" });
    expect([String(response.context.mfa), response.context.phone]).toEqual(["true", undefined]);
  });
});

const POOL = {
  id: "us-east-1_Ab12",
  arn: "arn:aws:cognito-idp:us-east-1:123456789012:userpool/us-east-1_Ab12",
};
const ofPool = { iss: `https://cognito-idp.us-east-1.amazonaws.com/${POOL.id}` };
const ofEntra = {
  iss: "https://login.microsoftonline.com/t-1/v2.0",
  aud: "api-1",
  sub: "pairwise",
  oid: "o-1",
  tid: "t-1",
  ver: "2.0",
};

test.each([
  [
    "Cognito, a SAML user",
    cognito(POOL, "web", "jobs"),
    { ...ofPool, aud: "web", token_use: "id", "custom:groups": "[Domain+Users, ops]" },
    ["User us-east-1_Ab12|ann", "us-east-1_Ab12|Domain Users", "us-east-1_Ab12|ops"],
  ],
  [
    "Cognito, a machine",
    cognito(POOL, "web", "jobs"),
    {
      ...ofPool,
      aud: undefined,
      sub: "jobs",
      client_id: "jobs",
      token_use: "access",
      scope: "jobs/run",
      version: 2,
    },
    ["Bot jobs"],
  ],
  [
    "Entra ID",
    entra("t-1", "api-1"),
    { ...ofEntra, scp: "access_as_user Files.Read", roles: ["Approver"] },
    ["User o-1", "Approver"],
  ],
  [
    "Okta",
    okta("example.okta.com"),
    {
      iss: "https://example.okta.com/oauth2/default",
      aud: "api://default",
      sub: "ann@example.com",
      uid: "00u1",
      cid: "0oa1",
      scp: ["openid"],
      groups: ["Everyone", "app-admins"],
    },
    ["User 00u1", "app-admins"],
  ],
  [
    "Auth0",
    auth0("example.auth0.com", "https://api.example.com"),
    {
      iss: "https://example.auth0.com/",
      aud: ["https://api.example.com", "https://example.auth0.com/userinfo"],
      sub: "auth0|1",
      azp: "spa",
      scope: "openid",
      "https://example.com/roles": ["editor"],
    },
    ["User auth0|1", "editor"],
  ],
  [
    "Keycloak",
    keycloak("id.example.com", "main", "web.app"),
    {
      iss: "https://id.example.com/realms/main",
      aud: ["web.app", "account"],
      typ: "Bearer",
      azp: "web.app",
      realm_access: { roles: ["offline_access"] },
      resource_access: { "web.app": { roles: ["editor"] } },
    },
    ["User ann", "editor"],
  ],
])("the recipe for %s reads its token", async (_, tokens, claims, caller) => {
  const authorizer = over({ tokens, principal: undefined });
  expect(await callerOf(authorizer, claims)).toEqual(caller);
  expect(authorizer.warnings).toEqual([]);
});
