import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Apigatewayv2Api } from "@cdktf/provider-aws/lib/apigatewayv2-api";
import { Apigatewayv2Route } from "@cdktf/provider-aws/lib/apigatewayv2-route";
import { DynamodbTable } from "@cdktf/provider-aws/lib/dynamodb-table";
import { TerraformVariable } from "cdktf";
import { Policy, PolicyStore } from "../../../constructs";
import { Product } from "../../harness/product";
import { project, ROOT } from "../../support/files";
import { newStack, storeIn, synth } from "../../support/stack";
import {
  authorizerIn,
  DOC_ROUTES,
  handlerConfigOf,
  httpApi,
  MODEL,
  OIDC,
  only,
  PRINCIPAL,
  restApi,
  SEARCH,
  TABLE,
  zipOf,
} from "./fixtures";

const KEYS = Object.keys(DOC_ROUTES);

const read = (changes) => ({ routes: { "GET /docs/{id}": { ...DOC_ROUTES["GET /docs/{id}"], ...changes } } });
const search = (context) => ({ routes: { "GET /search": { ...SEARCH, context } } });
const cached = (source) => ({ ...search({ limit: { value: 1 }, ...source }), cacheSeconds: 60 });

test.each([
  [read({ action: "Raed" }), /routes\["GET \/docs\/\{id\}"\]\.action: .*"Raed"[\s\S]*did you mean "Read"/],
  [read({ resource: { type: "Folder", id: "{id}" } }), /"Read" does not apply to a App::Folder/],
  [read({ resource: { type: "Dok", id: "{id}" } }), /no entity type "Dok"/],
  [read({ resource: { type: "Doc", id: "{docId}" } }), /the route has no path parameter "docId"/],
  [read({ contxt: {} }), /unknown key "contxt"/],
  [{ routes: { "get /docs": SEARCH } }, /"get \/docs" is not a route/],
  [{ routes: {} }, /at least one route/],
  [{ routes: "missing.yaml" }, /missing.yaml:1:1: error: no such file/],
  [search({}), /the required context field "limit" has no source/],
  [search({ limit: { value: "ten" } }), /must be a Long/],
  [search({ limit: { request: "sourceIp" } }), /sourceIp cannot be a Long/],
  [search({ limit: { value: 1 }, tenant: { header: "Authorization" } }), /the token cannot be passed on/],
  [{ principal: { type: "User" } }, /the required attribute "level" has no source/],
  [{ principal: { ...PRINCIPAL, attributes: { level: "l", levl: "l" } } }, /has no attribute "levl"/],
  [{ principal: { ...PRINCIPAL, groups: { type: "Folder" } } }, /cannot be in a App::Folder/],
  [{ principal: { type: "Team" } }, /"Read" is not an action of a App::Team/],
  [{ handlerFile: undefined }, /required attribute "rank" of App::Doc has no source/],
  [{ tokens: { ...OIDC, audiences: [] } }, /tokens.audiences: expected a list of at least one/],
  [{ tokens: { ...OIDC, issuer: "http://login.example.com" } }, /expected an https URL/],
  [{ tokens: { userPoolArn: "us-east-1_abc", clientIds: ["a"] } }, /pass its arn, not its id/],
  [{ entitytable: TABLE }, /no prop "entitytable"[\s\S]*did you mean "entityTable"/],
  [{ logRetentionDays: 10 }, /logRetentionDays: it cannot be 10\s+hint: use 0, 1, 3, 5, 7, 14/],
  [{ enforce: "false" }, /enforce: expected true or false, found the text "false"/],
  [read({ enforce: 0 }), /routes\["GET \/docs\/\{id\}"\]\.enforce: expected true or false, found 0/],
  [{ logInputs: 1 }, /logInputs: expected true or false/],
  [{ localDecisions: "yes" }, /localDecisions: expected true or false/],
  [{ maxPolicyAgeSeconds: 0 }, /maxPolicyAgeSeconds: expected a whole number from 1 to 3600, found 0/],
  [{ maxPolicyAgeSeconds: 1.5 }, /from 1 to 3600, found 1.5/],
  [{ maxPolicyAgeSeconds: "30" }, /from 1 to 3600, found the text "30"/],
  [
    { enforce: false, passToBackend: { decision: { claim: "a" } } },
    /passToBackend.decision: this name is taken/,
  ],
  [{ cacheSeconds: 3601 }, /from 0 to 3600/],
  [{ handlerFile: "handler.ts" }, /Lambda cannot run handler.ts/],
  [cached({ tenant: { query: "t" } }), /context.tenant: .* cannot be cached/],
  [cached({ tenant: { header: "t" } }), /context.tenant: .* cannot be cached/],
  [cached({ from: { request: "sourceIp" } }), /context.from: .* cannot be cached/],
  [cached({ limit: { request: "time" } }), /context.limit: .* cannot be cached/],
])("%j fails synth", (props, message) => {
  expect(() => synth((stack) => authorizerIn(stack, props))).toThrow(message);
});

describe("data that a forbid needs", () => {
  const lock = (id) => `forbid (principal, action, resource) when { App::Switch::"${id}".locked };`;

  test("is loaded whichever stack declares the policy", () => {
    const synthesized = synth((stack, app) => {
      const store = storeIn(stack, MODEL);
      authorizerIn(stack, { store });
      const other = newStack(app, "other");
      new Policy(other, "by-object", { store, statement: lock("a") });
      const schema = join(MODEL, "schema");
      PolicyStore.fromId(other, "same", store.policyStoreId, { schema }).addPolicy("p", {
        statement: lock("b"),
      });
      PolicyStore.fromId(other, "unrelated", "ps", { schema }).addPolicy("p", { statement: lock("c") });
    });
    const { namedEntities } = handlerConfigOf(synthesized);
    expect(namedEntities.map(({ id }) => id)).toEqual(["a", "b"]);
  });

  test("fails synth if its id is known only at deploy", () => {
    const build = (stack) => {
      const store = storeIn(stack, MODEL);
      store.addPolicy("freeze", { statement: lock(new TerraformVariable(stack, "env", {}).stringValue) });
      authorizerIn(stack, { store });
    };
    expect(() => synth(build)).toThrow(/freeze: the authorizer cannot load an entity whose id holds/);
  });
});

test("a WebSocket API is refused", () => {
  const api = (stack) => new Apigatewayv2Api(stack, "api", { name: "a", protocolType: "WEBSOCKET" });
  expect(() => synth((stack) => authorizerIn(stack).attachHttpApi(api(stack)))).toThrow(/is a WebSocket API/);
});

test("every mistake is told at once, and one in a file by its line", () => {
  const yaml = 'GET /a/{id}:\n  action: Raed\n  resource: { type: Doc, id: "{name}" }';
  const routes = join(project({ "routes.yaml": yaml }), "routes.yaml");
  expect(() => synth((stack) => authorizerIn(stack, { routes, memorySize: 1 }))).toThrow(
    /routes.yaml:2:\d+: error[\s\S]*routes.yaml:3:\d+: error[\s\S]*memorySize[\s\S]*3 errors/,
  );
});

test("a store without a schema, and a table with another key, fail synth", () => {
  const store = (stack) => PolicyStore.fromId(stack, "store", "ps");
  expect(() => synth((stack) => authorizerIn(stack, { store: store(stack) }))).toThrow(/has no schema/);
  const table = (stack) => new DynamodbTable(stack, "table", { name: "t", hashKey: "pk" });
  expect(() => synth((stack) => authorizerIn(stack, { entityTable: table(stack) }))).toThrow(
    /key must be "uid"/,
  );
});

test("the function has safe defaults, which props and the resources themselves can change", () => {
  const { config } = synth((stack) => authorizerIn(stack));
  const { function_name: name, ...rest } = only(config, "aws_lambda_function");
  expect(rest).toMatchObject({
    runtime: "nodejs24.x",
    architectures: ["arm64"],
    memory_size: 512,
    timeout: 5,
  });
  expect(only(config, "aws_cloudwatch_log_group")).toMatchObject({
    name_prefix: `/aws/lambda/${name}-`,
    skip_destroy: true,
    retention_in_days: 90,
  });

  const changed = synth((stack) => {
    const props = { memorySize: 1024, timeoutSeconds: 8, logRetentionDays: 365 };
    authorizerIn(stack, props).lambdaFunction.reservedConcurrentExecutions = 50;
  }).config;
  expect(only(changed, "aws_lambda_function")).toMatchObject({
    memory_size: 1024,
    timeout: 8,
    reserved_concurrent_executions: 50,
  });
  expect(only(changed, "aws_cloudwatch_log_group").retention_in_days).toBe(365);
});

test("a Terraform value can be an audience, and text that looks like one stays text", () => {
  const { config } = synth((stack) => {
    const audience = new TerraformVariable(stack, "audience", {}).stringValue;
    authorizerIn(stack, { tokens: { ...OIDC, audiences: [audience, "${x}"] } });
  });
  expect(only(config, "aws_lambda_function").environment.variables.TOKEN_AUDIENCES).toBe(
    '["${var.audience}","${"$"}{x}"]',
  );
});

describe.each([
  ["HTTP", httpApi, "attachHttpApi", "aws_apigatewayv2_authorizer", "aws_apigatewayv2_api"],
  ["REST", restApi, "attachRestApi", "aws_api_gateway_authorizer", "aws_api_gateway_rest_api"],
])("on an %s API", (_, build, attach, type, apiType) => {
  const attached = (keys, use, props = {}) =>
    synth((stack) => {
      const { api, routes } = build(stack, "docs", keys);
      use(authorizerIn(stack, props)[attach](api), routes);
    });
  const protectAll = (attachment, routes) => attachment.protect(...routes);

  test("nothing is cached, and only this authorizer may invoke the function", () => {
    const { config, warnings } = attached(KEYS, protectAll);
    const [[api], [authorizer]] = [apiType, type].map((each) => Object.keys(config.resource[each]));
    expect(only(config, type).authorizer_result_ttl_in_seconds).toBe(0);
    expect(only(config, "aws_lambda_permission").source_arn).toBe(
      `\${${apiType}.${api}.execution_arn}/authorizers/\${${type}.${authorizer}.id}`,
    );
    expect(warnings).toEqual([]);
  });

  test("a decision on claims and fixed values can be cached, by token, method and path", () => {
    const { config } = attached(["GET /search"], protectAll, cached({ tenant: { claim: "tenant" } }));
    const { identity_source, identity_sources, authorizer_result_ttl_in_seconds: ttl } = only(config, type);
    expect([ttl, String(identity_source ?? identity_sources)]).toEqual([
      60,
      expect.stringMatching(/request.header.Authorization,\$?context.httpMethod,\$?context.path$/),
    ]);
  });

  test("a route that is left open fails synth, unless it is declared public", () => {
    const keys = ["GET /health", ...KEYS];
    expect(() => attached(keys, (api, [, ...rest]) => api.protect(...rest))).toThrow(
      /GET \/health is open to anyone/,
    );
    const declared = (api, [health, ...rest]) => [api.allowPublic(health), api.protect(...rest)];
    expect(attached(keys, declared).warnings).toEqual([]);
  });

  test("a route that an override opens again fails synth", () => {
    const argument = build === httpApi ? "authorization_type" : "authorization";
    const reopen = (api, routes) => [api.protect(...routes), routes[1].addOverride(argument, "NONE")];
    expect(() => attached(KEYS, reopen)).toThrow(/DELETE \/docs\/\{id\} is open to anyone/);
  });

  test("a protected route that the table lacks draws a warning", () => {
    expect(attached([...KEYS, "GET /doc/{id}"], protectAll).warnings).toEqual([
      expect.stringMatching(/GET \/doc\/\{id\} is not in the authorizer's routes[\s\S]*did you mean/),
    ]);
  });

  test("the API can be in another stack than the authorizer", () => {
    const across = (use) =>
      synth((stack, app) => {
        const { api, routes } = build(stack, "docs", KEYS);
        use(authorizerIn(newStack(app, "shared"))[attach](api), routes);
      });
    expect(only(across(protectAll).config, type).authorizer_uri).toContain("terraform_remote_state");
    expect(() => across(() => {})).toThrow(/is open to anyone/);
  });
});

test("an open route in another stack is found, and one of another API is left alone", () => {
  const withRoute = (apiOf) =>
    synth((stack, app) => {
      const { api, routes } = httpApi(stack, "docs", KEYS);
      authorizerIn(stack)
        .attachHttpApi(api)
        .protect(...routes);
      const other = new Apigatewayv2Api(stack, "other", { name: "other", protocolType: "HTTP" });
      new Apigatewayv2Route(newStack(app, "extra"), "route", {
        apiId: apiOf(api, other).id,
        routeKey: "GET /x",
      });
    });
  expect(() => withRoute((api) => api)).toThrow(/GET \/x is open to anyone/);
  expect(withRoute((_, other) => other).warnings).toEqual([]);
});

test("the zip is the same bytes in any folder at any time, and holds the handler that ships", () => {
  const prebuilt = (stack) => authorizerIn(stack, { handlerFile: undefined, entityTable: TABLE });
  const first = synth(prebuilt, join(project(), "an out dir"));
  jest.useFakeTimers({ now: new Date("2031-06-01") });
  const second = synth(prebuilt);
  jest.useRealTimers();
  const { bytes, files } = zipOf(first);
  expect(zipOf(second).bytes.equals(bytes)).toBe(true);
  expect(only(first.config, "aws_lambda_function").source_code_hash).toBe(
    createHash("sha256").update(bytes).digest("base64"),
  );
  expect(Object.keys(files)).toEqual(["index.js", "authorizer.json"]);
  expect(files["index.js"] === readFileSync(join(ROOT, "dist/lambda/authorizer/prebuilt.js"), "utf8")).toBe(
    true,
  );
  expect(
    files["index.js"].match(/cdktf(?!-verified-permissions")|WebAssembly|\.wasm|cedar-wasm/g),
  ).toBeNull();
});

test.each([
  ["enforce", "booleanValue"],
  ["localDecisions", "booleanValue"],
  ["maxPolicyAgeSeconds", "numberValue"],
])("a Terraform value for %s fails synth, since the prop goes into the zip", (prop, kind) => {
  const build = (stack) => authorizerIn(stack, { [prop]: new TerraformVariable(stack, "v", {})[kind] });
  expect(() => synth(build)).toThrow(new RegExp(`${prop}: .*cannot be a Terraform value`));
});

test("by default the handler enforces, logs no inputs and asks the store, and props change that", () => {
  const defaults = { enforce: true, logInputs: false, localDecisions: false, maxPolicyAgeSeconds: 30 };
  const props = { enforce: false, logInputs: true, maxPolicyAgeSeconds: 5 };
  expect(handlerConfigOf(synth((stack) => authorizerIn(stack)))).toMatchObject(defaults);
  expect(handlerConfigOf(synth((stack) => authorizerIn(stack, props)))).toMatchObject(props);
});

test.each([
  [{ enforce: false }, "on every route any valid token"],
  [read({ enforce: false }), "on GET /docs/{id} any valid token"],
  [
    { enforce: false, routes: { ...DOC_ROUTES, ...read({ enforce: true }).routes } },
    "that does not set enforce itself",
  ],
])("%j draws one warning that says where nothing is enforced", (props, where) => {
  expect(synth((stack) => authorizerIn(stack, props)).warnings).toEqual([expect.stringContaining(where)]);
});

test("avp diff lists enforce, logInputs and localDecisions among the API's changes", async () => {
  const props = { enforce: false, logInputs: true, localDecisions: true, maxPolicyAgeSeconds: 5 };
  const routes = { ...DOC_ROUTES, ...read({ enforce: true }).routes };
  const [base, head] = [{}, { ...props, routes }].map(
    (each) => synth((stack) => authorizerIn(stack, each)).folder,
  );
  const entities = join(project({ "e.json": [{ uid: 'App::User::"ann"', attrs: { level: 1 } }] }), "e.json");
  const { api } = await new Product().avp(
    "diff",
    "--stack",
    head,
    "--base",
    base,
    "--entities",
    entities,
    "--no-proof",
  );
  const changes = api.map(({ route, field, after }) => [route, field, after]);
  expect(changes).toEqual(
    expect.arrayContaining([
      ...Object.entries(props).map((each) => [null, ...each]),
      ["GET /docs/{id}", "enforce", true],
    ]),
  );
});

describe("a custom handler", () => {
  /** Each has the text by which synth knows that release's bundles. */
  const BUNDLES = project({
    "first.js": 'read("authorizer.json")',
    "second.js": 'read("authorizer.json").keyGraceSeconds',
    "later.js": 'read("authorizer.json"), "authorizer config format 99"',
  });
  const synthWith = (bundle, props = {}) =>
    synth((stack) => authorizerIn(stack, { handlerFile: join(BUNDLES, `${bundle}.js`), ...props }));
  const groups = (more) => ({ principal: { ...PRINCIPAL, groups: { type: "Team", ...more } } });
  const NEWEST = [
    ["enforce", { enforce: false }],
    ["enforce", read({ enforce: false })],
    ["logInputs", { logInputs: true }],
    ["localDecisions", { localDecisions: true }],
  ];
  const OF_SECOND = [
    ["strictEntities", { strictEntities: true }],
    ["passToBackend", { passToBackend: { email: { claim: "email" } } }],
    ["keyGraceSeconds", { keyGraceSeconds: 60 }],
    ["requireClaims", { tokens: { ...OIDC, requireClaims: { scope: "a" } } }],
    ["groups.separator", groups({ separator: ";" })],
    ["default", search({ limit: { query: "limit", default: 1 } })],
    [
      "resource.attributes",
      read({ resource: { type: "Doc", id: "{id}", attributes: { rank: { value: 1 } } } }),
    ],
  ];

  test.each([...OF_SECOND, ...NEWEST])(
    "of the first release fails synth, since it would ignore %s",
    (name, props) => {
      expect(() => synthWith("first", props)).toThrow(`an earlier release, which would ignore ${name}\n`);
    },
  );

  test.each(NEWEST)("of the second release fails synth, since it would ignore %s", (name, props) => {
    expect(() => synthWith("second", props)).toThrow(`an earlier release, which would ignore ${name}\n`);
  });

  test.each([
    [
      "first",
      { maxDepth: 3, cacheSeconds: 9, strictEntities: false, enforce: true, ...read({ enforce: true }) },
    ],
    ["second", Object.assign({ logInputs: false }, ...OF_SECOND.map(([, props]) => props))],
  ])("of the %s release synthesizes with the props that it knows, and draws one warning", (bundle, props) => {
    expect(synthWith(bundle, props).warnings).toEqual([
      expect.stringMatching(/earlier release[\s\S]*bundle it again/),
    ]);
  });

  test("of a later release fails synth", () => {
    expect(() => synthWith("later")).toThrow(/bundled with a later release/);
  });

  test("of this release, even minified, takes every prop with no warning", () => {
    const handlerFile = join(ROOT, "dist/lambda/authorizer/prebuilt-local.js");
    const props = Object.assign({ handlerFile, logInputs: true }, ...OF_SECOND.map(([, each]) => each));
    expect(synth((stack) => authorizerIn(stack, props)).warnings).toEqual([]);
  });
});
