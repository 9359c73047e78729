import { request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { CognitoUserGroup } from "@cdktf/provider-aws/lib/cognito-user-group";
import { CognitoUserPool } from "@cdktf/provider-aws/lib/cognito-user-pool";
import { CognitoUserPoolClient } from "@cdktf/provider-aws/lib/cognito-user-pool-client";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { buildSync } from "esbuild";
import { Authorizer } from "../../../constructs";
import { SANDBOX_ACCOUNT, SANDBOX_REGION } from "../../../sandbox";
import { Inventory } from "../../../sandbox/inventory";
import { Issuer } from "../../../sandbox/issuer";
import { avp } from "../../support/avp";
import { project, ROOT } from "../../support/files";
import { useSandbox } from "../../support/live";
import { embeddedOnly, PLUGIN_DIR } from "../../support/provider";
import { storeIn, synth } from "../../support/stack";
import { describeWithTerraform, Terraform } from "../../support/terraform";
import { allowedAmong, rightFor, storeArn } from "../iam";
import { altered, backendIn, DOC_ROUTES, httpApi, MODEL, OIDC, restApi, SEARCH } from "./fixtures";

const ECHO = `exports.handler = async ({ requestContext: { authorizer } }) =>
  ({ statusCode: 200, body: JSON.stringify(authorizer?.lambda ?? authorizer ?? {}) });`;

const OWN_HANDLER = `import { createHandler } from "./lambda/authorizer";
  const STORED = { ann: { attrs: { level: 3 } }, memo: { attrs: { rank: 3 } }, plan: { attrs: { rank: 4 } } };
  export const handler = createHandler({ resolve: async ({ id }) => STORED[id] });`;

const uid = (type, id) => ({ M: { type: { S: `App::${type}` }, id: { S: id } } });
const doc = (rank, more = {}) => ({ attrs: { M: { rank: { N: String(rank) }, ...more } } });
const inFolder = (id) => ({ parents: { L: [uid("Folder", id)] } });
const ITEMS = {
  'Doc::"memo"': doc(1),
  'Doc::"plan"': doc(4),
  'Doc::"a"': doc(4),
  'Doc::"a b"': doc(1),
  'Doc::"a/b"': doc(1),
  'Doc::"*"': doc(1),
  'Doc::"a?b"': doc(1),
  'Doc::"résumé"': doc(1),
  'Doc::"keys"': { ...doc(1), ...inFolder("drawer") },
  'Folder::"drawer"': inFolder("vault"),
  'Doc::"looped"': { ...doc(1), ...inFolder("loop") },
  'Folder::"loop"': inFolder("loop"),
  'Doc::"orphan"': doc(1, { owner: uid("User", "gone") }),
  'Doc::"broken"': doc(1.5),
};

function declare(stack, handlerFile, isHealthProtected = false) {
  const store = storeIn(stack, MODEL);
  const pool = new CognitoUserPool(stack, "pool", {
    name: "pool",
    schema: [
      {
        name: "level",
        attributeDataType: "String",
        stringAttributeConstraints: { minLength: "0", maxLength: "9" },
      },
    ],
  });
  const client = new CognitoUserPoolClient(stack, "client", { name: "app", userPoolId: pool.id });
  new CognitoUserGroup(stack, "admins", { name: "admins", userPoolId: pool.id });
  const entityTable = new DynamodbTable(stack, "table", {
    name: "entities",
    billingMode: "PAY_PER_REQUEST",
    hashKey: "uid",
    attribute: [{ name: "uid", type: "S" }],
  });
  const invokeArn = backendIn(stack, ECHO);

  const common = {
    store,
    entityTable,
    tokens: { userPoolArn: pool.arn, clientIds: [client.id] },
    principal: { type: "User", attributes: { level: "custom:level" }, groups: { type: "Team" } },
    routes: DOC_ROUTES,
  };
  const authorizer = (name, props) =>
    new Authorizer(stack, name, { ...common, functionName: name, ...props });
  const plain = authorizer("plain", { routes: { ...DOC_ROUTES, "GET /search": SEARCH }, timeoutSeconds: 3 });
  const cached = authorizer("cached", { cacheSeconds: 300 });
  for (const [kind, build, attach] of [
    ["http", httpApi, "attachHttpApi"],
    ["rest", restApi, "attachRestApi"],
  ]) {
    const keys = ["GET /health", "GET /search", "PUT /docs/{id}", ...Object.keys(DOC_ROUTES)];
    const { api, routes } = build(stack, kind, keys, invokeArn);
    const attachment = plain[attach](api);
    attachment[isHealthProtected ? "protect" : "allowPublic"](routes[0]);
    attachment.protect(...routes.slice(1));
    const other = build(stack, `cached_${kind}`, Object.keys(DOC_ROUTES), invokeArn);
    cached[attach](other.api).protect(...other.routes);
  }
  const { api, routes } = httpApi(stack, "own", ["GET /docs/{id}"], invokeArn);
  authorizer("custom", {
    tokens: OIDC,
    principal: { type: "User", lookup: true },
    entityTable: undefined,
    handlerFile,
  })
    .attachHttpApi(api)
    .protect(...routes);
}

describeWithTerraform("a deployed authorizer", () => {
  const sandbox = useSandbox();
  const [outdir, handlerFile] = [project(), join(project(), "handler.js")];
  const log: string[] = [];
  let [terraform, outputs, clientId] = [];

  beforeAll(async () => {
    const stdin = { contents: OWN_HANDLER, resolveDir: ROOT };
    buildSync({
      stdin,
      bundle: true,
      platform: "node",
      external: ["@cedar-policy/cedar-wasm"],
      outfile: handlerFile,
    });
    terraform = new Terraform(sandbox(), synth((stack) => declare(stack, handlerFile), outdir).folder);
    await terraform.apply();
    outputs = await terraform.outputs();
    [{ id: clientId }] = sandbox().applied("aws_cognito_user_pool_client");
    for (const [key, item] of Object.entries(ITEMS)) await put(key, item);
    sandbox().functions.onLog((line) => log.push(line));
  });
  afterEach(() => {
    sandbox().dynamodb.recover();
    sandbox().issuer.recover();
  });

  const put = (key, item) =>
    sandbox().dynamodb.call({ account: SANDBOX_ACCOUNT, region: SANDBOX_REGION }, "PutItem", {
      TableName: "entities",
      Item: { uid: { S: `App::${key}` }, ...item },
    });
  let serial = 0;
  const token = (claims = {}) =>
    sandbox().issuer.token({ aud: clientId, sub: "ann", jti: `t${serial++}`, "custom:level": 2, ...claims });
  const admin = () => token({ "cognito:groups": ["admins"] });
  const audits = () => log.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));

  const urlOf = (api) => outputs[`${api}_url`];

  /** Sends the path exactly as it is written. */
  const send = (api, call, bearer = token()) => {
    const [method, path] = call.split(" ");
    const { port, pathname } = new URL(urlOf(api));
    const headers = bearer ? { Authorization: [bearer].flat().map((each) => `Bearer ${each}`) } : {};
    return new Promise((resolve, reject) => {
      request({ host: "127.0.0.1", port, method, path: pathname + path, headers }, async (reply) =>
        resolve({ status: reply.statusCode, body: JSON.parse(await text(reply)) }),
      )
        .on("error", reject)
        .end();
    });
  };
  const status = async (...args) => (await send(...args)).status;
  const onBoth = (...args) => Promise.all(["http", "rest"].map((api) => status(api, ...args)));

  describe.each(["http", "rest"])("on the %s API", (api) => {
    const outcome = async (...args) => {
      log.length = 0;
      return [await status(api, ...args), ...audits().map(({ reason }) => reason)];
    };

    test("an allowed request reaches the backend, which learns what was allowed", async () => {
      expect(await send(api, "GET /docs/memo")).toEqual({
        status: 200,
        body: {
          principal: 'App::User::"ann"',
          principalId: "ann",
          action: 'App::Action::"Read"',
          resource: 'App::Doc::"memo"',
          resourceId: "memo",
        },
      });
      expect(await status(api, "DELETE /docs/memo", admin())).toBe(200);
      expect(await status(api, "GET /search?limit=10")).toBe(200);
      expect(await outcome("GET /health", null)).toEqual([200]);
    });

    test("no token gets 401", async () => {
      expect(await outcome("GET /docs/memo", null)).toEqual([401, "no-token"]);
    });

    test.each([
      ["is no token at all", "malformed", () => "hello"],
      ["has expired", "expired", () => token({ exp: Math.floor(Date.now() / 1000) - 1 })],
      ["is not valid yet", "not valid yet", () => token({ nbf: Math.floor(Date.now() / 1000) + 600 })],
      ["is unsigned", "unsigned", () => altered(token(), { header: { alg: "none" }, signature: "" })],
      ["names another algorithm", "wrong algorithm", () => altered(token(), { header: { alg: "HS256" } })],
      [
        "was tampered with",
        "wrong signature",
        () => altered(token(), { claims: { "cognito:groups": ["admins"] } }),
      ],
      [
        "is of another pool",
        "another issuer",
        () => token({ iss: "https://cognito-idp.us-east-1.amazonaws.com/us-east-1_x" }),
      ],
      [
        "is for another client",
        "another client",
        () => token({ aud: "other", iss: poolIssuer(), token_use: "id" }),
      ],
      ["is an access token", "token_use", () => token({ aud: undefined, client_id: clientId })],
      ["has no exp", "no exp", () => token({ exp: undefined })],
      ["has no sub", "no sub", () => token({ sub: undefined })],
      ["comes twice", "repeated|malformed", () => [token(), admin()]],
      [
        "is signed with a stranger's key",
        "unknown key",
        () =>
          new Issuer(new Inventory()).token({
            iss: poolIssuer(),
            aud: clientId,
            token_use: "id",
            sub: "ann",
          }),
      ],
    ])("a token that %s gets 401, and nothing is asked", async (_, complaint, make) => {
      sandbox().service.calls.length = 0;
      expect(await outcome("GET /docs/memo", make())).toEqual([401, "bad-token"]);
      expect(audits()[0].detail).toMatch(new RegExp(complaint));
      expect(sandbox().service.calls).toEqual([]);
      expect(log.join()).not.toContain("eyJ");
    });

    test.each([
      ["GET /docs/plan", {}, "denied"],
      ["DELETE /docs/memo", {}, "denied"],
      ["GET /search?limit=11", {}, "denied"],
      ["GET /docs/keys", { "cognito:groups": ["admins"] }, "denied"],
      ["PUT /docs/memo", { "cognito:groups": ["admins"] }, "unmapped-route"],
      ["GET /docs/nothing", { "cognito:groups": ["admins"] }, "unknown-resource"],
      ["GET /docs/memo", { "custom:level": "2.0" }, "unusable-claim"],
      ["GET /docs/memo", { "custom:level": undefined }, "unusable-claim"],
      ["GET /search", {}, "unusable-request"],
      ["GET /search?limit=99&limit=1", {}, "unusable-request"],
      ["GET /docs/looped", {}, "unusable-entity"],
      ["GET /docs/broken", {}, "unusable-entity"],
      // The forbid cannot read the owner, so Cedar skips it and says ALLOW.
      ["GET /docs/orphan", {}, "policy-error"],
    ])("%s with %j gets 403: %s", async (call, claims, reason) => {
      expect(await outcome(call, token(claims))).toEqual([403, reason]);
    });

    test.each([
      ["a%20b", "a b"],
      ["r%C3%A9sum%C3%A9", "résumé"],
    ])("the id %s is read as %j, by the backend too", async (sent, resourceId) => {
      expect(await send(api, `GET /docs/${sent}`)).toMatchObject({ status: 200, body: { resourceId } });
    });

    // Each of the first five would be allowed if it were read as the stored id that it resembles.
    test.each(["a%2Fb", "a%252Fb", "*", "%2A", "a%253Fb", "a%3Fb", "..", "memo;x", "memo%00", "memo%20"])(
      "the id %s gets 403",
      async (sent) => expect(await status(api, `GET /docs/${sent}`)).toBe(403),
    );

    test("a long id is refused, and never echoed in a policy", async () => {
      await put(`Doc::"${"x".repeat(500)}"`, doc(1));
      expect(await outcome(`GET /docs/${"x".repeat(500)}`)).toEqual([403, "unusable-request"]);
      expect(await status(api, `GET /docs/${"x".repeat(2000)}`)).toBe(api === "rest" ? 414 : 403);
    });
  });

  const poolIssuer = () => `https://${sandbox().applied("aws_cognito_user_pool")[0].endpoint}`;

  test.each([
    ["the store fails", "store", ({ service }) => service.fail("IsAuthorized")],
    ["the store throttles", "store", ({ service }) => service.throttle(99)],
    ["the store hangs", "store", ({ service }) => service.hang("IsAuthorized")],
    ["DynamoDB fails", "entities", ({ dynamodb }) => dynamodb.fail()],
    ["DynamoDB throttles", "entities", ({ dynamodb }) => dynamodb.throttle()],
    ["DynamoDB hangs", "entities", ({ dynamodb }) => dynamodb.hang()],
    ["the key endpoint fails", "keys", ({ issuer }) => issuer.fail()],
    ["the key endpoint throttles", "keys", ({ issuer }) => issuer.throttle()],
    ["the key endpoint hangs", "keys", ({ issuer }) => issuer.hang()],
  ])("when %s, both APIs answer 500", async (_, part, breakIt) => {
    if (part === "keys") sandbox().functions.restart();
    breakIt(sandbox());
    log.length = 0;
    expect(await onBoth("GET /docs/memo")).toEqual([500, 500]);
    expect(audits()).toMatchObject(
      Array(2).fill({ decision: "ERROR", reason: `${part}-unavailable`, Failed: 1 }),
    );
  });

  test("after a rotation the new key is fetched, and the old one still counts while it is published", async () => {
    const { issuer, functions } = sandbox();
    functions.restart();
    issuer.fetches.length = 0;
    const old = token();
    expect([await status("http", "GET /docs/memo", old), await status("rest", "GET /docs/memo")]).toEqual([
      200, 200,
    ]);
    issuer.rotate();
    expect([await status("http", "GET /docs/memo"), await status("rest", "GET /docs/memo", old)]).toEqual([
      200, 200,
    ]);
    expect(issuer.fetches).toEqual(Array(2).fill(`${poolIssuer()}/.well-known/jwks.json`));

    issuer.rotate({ withdrawsOld: true });
    expect([await status("http", "GET /docs/memo"), await status("rest", "GET /docs/memo", old)]).toEqual([
      200, 401,
    ]);
  });

  test("a decision is one line, for the auditor and for CloudWatch", async () => {
    log.length = 0;
    await send("http", "GET /docs/memo");
    const [read] = [...sandbox().service.store(outputs.id).policies.values()].filter(
      ({ description }) => description === "read",
    );
    expect(log).toHaveLength(1);
    const [line] = audits();
    expect(line).toMatchObject({
      requestId: expect.stringMatching(/^[\w-]{36}$/),
      principal: 'App::User::"ann"',
      action: 'App::Action::"Read"',
      resource: 'App::Doc::"memo"',
      decision: "ALLOW",
      determiningPolicies: [read.id],
      reason: "allowed",
      latencyMs: expect.any(Number),
      FunctionName: "plain",
      Allowed: 1,
      Denied: 0,
    });
    const [{ Dimensions, Metrics }] = line._aws.CloudWatchMetrics;
    for (const name of Dimensions.flat()) expect(typeof line[name]).toBe("string");
    for (const { Name } of Metrics) expect(typeof line[Name]).toBe("number");
  });

  test("by default a change counts from the next request", async () => {
    const bearer = token();
    await put('Doc::"draft"', doc(1));
    expect(await onBoth("GET /docs/draft", bearer)).toEqual([200, 200]);
    await put('Doc::"draft"', doc(9));
    expect(await onBoth("GET /docs/draft", bearer)).toEqual([403, 403]);
  });

  describe.each(["cached_http", "cached_rest"])("with caching, on %s", (api) => {
    test("one allowed request opens no other, and a denied one closes no other", async () => {
      const bearer = token();
      log.length = 0;
      expect([
        await status(api, "GET /docs/memo", bearer),
        await status(api, "GET /docs/memo", bearer),
      ]).toEqual([200, 200]);
      expect(audits()).toHaveLength(1);
      expect(await status(api, "GET /docs/plan", bearer)).toBe(403);
      expect(await status(api, "DELETE /docs/memo", bearer)).toBe(403);
      expect(await status(api, "GET /docs/*", bearer)).toBe(403);
      expect(await status(api, "GET /docs/memo", token({ "custom:level": 0 }))).toBe(403);
      expect(await status(api, "GET /docs/a%20b", bearer)).toBe(200);
    });

    test("an outage is not remembered", async () => {
      const bearer = token();
      sandbox().service.fail("IsAuthorized");
      expect(await status(api, "GET /docs/memo", bearer)).toBe(500);
      sandbox().service.recover();
      expect(await status(api, "GET /docs/memo", bearer)).toBe(200);
    });

    test("a missing token gets 401, and so does a bad one where the gateway can say so", async () => {
      expect(await status(api, "GET /docs/memo", null)).toBe(401);
      expect(await status(api, "GET /docs/memo", "bad")).toBe(api === "cached_rest" ? 401 : 403);
    });
  });

  test("a user's own handler loads entities with its resolver, and finds an issuer's keys by discovery", async () => {
    const { issuer } = sandbox();
    const oidc = (claims) => issuer.token({ iss: OIDC.issuer, aud: "app", sub: "ann", ...claims });
    issuer.fetches.length = 0;
    expect(await status("own", "GET /docs/memo", oidc({}))).toBe(200);
    expect(issuer.fetches).toEqual([`${OIDC.issuer}.well-known/openid-configuration`, `${OIDC.issuer}keys`]);
    expect(await status("own", "GET /docs/plan", oidc({}))).toBe(403);
    expect(await status("own", "GET /docs/memo", oidc({ sub: "stranger" }))).toBe(403);
    expect(await status("own", "GET /docs/memo", oidc({ aud: "other" }))).toBe(401);
    expect(await status("own", "GET /docs/memo", oidc({ iss: "https://other.example.com/" }))).toBe(401);
  });

  embeddedOnly(
    "the role permits every call that the handler made, and nothing on another store or table",
    async () => {
      const { service, dynamodb, applied } = sandbox();
      service.calls.length = dynamodb.calls.length = 0;
      await onBoth("GET /docs/keys");
      const [{ role: roleArn }] = applied("aws_lambda_function").filter(({ id }) => id === "plain");
      const policies = applied("aws_iam_role_policy").flatMap(({ role, policy }) =>
        roleArn.endsWith(`/${role}`) ? policy : [],
      );
      const table = (name) => `arn:aws:dynamodb:${SANDBOX_REGION}:${SANDBOX_ACCOUNT}:table/${name}`;
      const groupOf = (name) =>
        applied("aws_cloudwatch_log_group").find(({ id }) => id.startsWith(`/aws/lambda/${name}-`)).id;
      const stream = (name) =>
        `arn:aws:logs:${SANDBOX_REGION}:${SANDBOX_ACCOUNT}:log-group:${groupOf(name)}:log-stream:a`;

      // One question for each request, and reads of the document and its two folders.
      expect([service.calls.length, dynamodb.calls.length]).toEqual([2, 6]);
      const made = [
        ...service.calls.map(rightFor),
        ...dynamodb.calls.map(({ operation, input }) => [`dynamodb:${operation}`, table(input.TableName)]),
        ["logs:CreateLogStream", stream("plain")],
        ["logs:PutLogEvents", stream("plain")],
      ];
      const others = [
        ["verifiedpermissions:IsAuthorized", storeArn("another")],
        ["verifiedpermissions:IsAuthorized", storeArn(`${outputs.id}x`)],
        ["verifiedpermissions:CreatePolicy", storeArn(outputs.id)],
        ["dynamodb:GetItem", table("entities-2")],
        ["dynamodb:PutItem", table("entities")],
        ["logs:PutLogEvents", stream("cached")],
      ];
      expect(await allowedAmong([...made, ...others], policies)).toEqual(made);
    },
  );

  test("avp smoke sends context, and takes a REST API's 403 for a wrong stage as no denial", async () => {
    const folder = project({
      "routes.yaml": { ...DOC_ROUTES, "GET /search": { ...SEARCH, context: { limit: { query: "limit" } } } },
      "tokens.json": { ann: token() },
      "table.csv": `principal,action,resource,context,expect
        User::"ann",Read,Doc::"a b",,ALLOW
        User::"ann",Read,Doc::"plan",,DENY
        User::"ann",Search,Site::"main","{""limit"": 10}",ALLOW
        User::"ann",Search,Site::"main","{""limit"": 11}",DENY`.replace(/^ +/gm, ""),
      "entities.json": [
        { uid: { type: "App::User", id: "ann" }, attrs: { level: 2 } },
        ...["a b", "plan"].map((id) => ({ uid: { type: "App::Doc", id }, attrs: { rank: 1 } })),
      ],
    });
    const args = ["smoke", "table.csv", "--schema", join(MODEL, "schema"), "--tokens", "tokens.json"];
    const smoke = async (url) => (await avp([...args, "--api", url, "--format", "json"], folder)).json;
    expect(await smoke(urlOf("rest"))).toMatchObject({ passed: 4, failed: 0 });
    expect(await smoke(`${urlOf("rest")}x`)).toMatchObject({ passed: 0, failed: 4 });
  });

  test("protecting a route later changes only it, and redeploys the REST API", async () => {
    synth((stack) => declare(stack, handlerFile, true), outdir);
    const changes = (await terraform.plan()).map(({ type, change }) => `${change.actions} ${type}`);
    expect(changes.sort()).toEqual([
      "create,delete aws_api_gateway_deployment",
      "update aws_api_gateway_method",
      "update aws_api_gateway_stage",
      "update aws_apigatewayv2_route",
    ]);
    await terraform.applyLastPlan();
    expect(await onBoth("GET /health", null)).toEqual([401, 401]);
  });

  test("destroy leaves nothing to call", async () => {
    await terraform.destroy("-refresh=false");
    expect(sandbox().applied("aws_lambda_function")).toEqual([]);
    // The real provider's URL leads to the sandbox's endpoint, which outlives the API.
    expect(await status("http", "GET /health").catch(({ code }) => code)).toEqual(
      PLUGIN_DIR ? 404 : expect.stringMatching(/ECONN/),
    );
  });
});
