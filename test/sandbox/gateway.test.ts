import { Gateway } from "../../sandbox/gateway/gateway";
import { Inventory } from "../../sandbox/inventory";

const EXECUTION = "arn:aws:execute-api:us-east-1:123456789012:api";
const policy = (...statements) => ({
  result: {
    principalId: "p",
    policyDocument: {
      Statement: statements.map(([Effect, Resource]) => ({ Action: "execute-api:Invoke", Effect, Resource })),
    },
  },
});

const gateways = [];
afterAll(() => {
  for (const gateway of gateways) gateway.stop();
});

/** An API whose every route has one authorizer, which answers with `outcome`. */
async function serve(
  isHttp,
  outcome,
  { keys = ["GET /{id}"], sourceArn = "/authorizers/a", ...settings } = {},
) {
  const inventory = new Inventory();
  inventory.put("aws_lambda_function", "f", { arn: "f", function_name: "f" });
  inventory.put("aws_lambda_permission", "p", {
    function_name: "f",
    action: "lambda:InvokeFunction",
    principal: "apigateway.amazonaws.com",
    source_arn: EXECUTION + sourceArn,
  });
  const events = [];
  const gateway = new Gateway(inventory, { invoke: async (_, event) => events.push(event) && outcome });
  gateways.push(gateway);
  const authorizer = { id: "a", uri: "f", ttlSeconds: 0, identitySources: [], ...settings };
  const routes = keys.map((key) => {
    const [path, method = "ANY"] = key.split(" ").reverse();
    return { method, path, authorization: "CUSTOM", authorizer, integration: { type: "MOCK" } };
  });
  const api = { id: "api", isHttp, executionArn: EXECUTION, stages: [{ name: "v1", routes }] };
  const url = await gateway.open("api", () => api);
  const status = async (path, method = "GET") =>
    (await fetch(`${url}/v1${path}`, { method, headers: { authorization: "t" } })).status;
  return { status, events };
}

test.each([
  ["an Allow of this request", policy(["Allow", `${EXECUTION}/v1/GET/a`]), 200, 200],
  ["an Allow of another", policy(["Allow", `${EXECUTION}/v1/GET/b`]), 403, 403],
  ["a Deny beside an Allow", policy(["Allow", "*"], ["Deny", `${EXECUTION}/v?/*`]), 403, 403],
  ["a thrown Unauthorized", { errorMessage: "Unauthorized" }, 500, 401],
  ["a returned Unauthorized", { result: { errorMessage: "Unauthorized" } }, 401, 500],
  ["a Resource over 512 characters", policy(["Allow", "*".repeat(513)]), 500, 500],
  ["a bad shape", { result: { isAuthorized: true } }, 500, 500],
])(
  "the gateway gives each kind of API its own status when an authorizer replies with %s",
  async (_, outcome, ...statuses) => {
    const apis = await Promise.all([true, false].map((isHttp) => serve(isHttp, outcome)));
    expect(await Promise.all(apis.map(({ status }) => status("/a")))).toEqual(statuses);
  },
);

test("without a permission for this authorizer, the function is not invoked", async () => {
  const { status, events } = await serve(true, policy(["Allow", "*"]), { sourceArn: "/authorizers/b" });
  expect([await status("/a"), events]).toEqual([500, []]);
});

test("a cache that is keyed on the token alone opens other routes, as on AWS", async () => {
  const settings = { ttlSeconds: 300, identitySources: ["method.request.header.Authorization"] };
  const { status, events } = await serve(true, policy(["Allow", "*"]), settings);
  expect([await status("/a"), await status("/b"), events.length]).toEqual([200, 200, 1]);
});

test("the gateway picks the most exact route", async () => {
  const keys = ["$default", "ANY /a/{proxy+}", "ANY /a/{id}", "GET /a/{id}", "GET /a/b"];
  const { status, events } = await serve(true, policy(["Allow", "*"]), { keys });
  for (const call of [["/z"], ["/a/b/c"], ["/a/x", "PUT"], ["/a/x"], ["/a/b"]]) await status(...call);
  expect(events.map(({ routeKey }) => routeKey)).toEqual(keys);
});

test("an HTTP API decodes a path with losses, and a REST API leaves it as it was sent", async () => {
  const sent = ["a%20b", "a%2Fb", "a%252Fb", "a%3Fb", "a%253Fb"];
  const [http, rest] = await Promise.all([true, false].map((isHttp) => serve(isHttp, policy())));
  for (const id of sent) await Promise.all([http.status(`/${id}`), rest.status(`/${id}`)]);
  expect(http.events.map(({ pathParameters }) => pathParameters.id)).toEqual([
    "a b",
    "a/b",
    "a/b",
    "a",
    "a?b",
  ]);
  expect(rest.events.map(({ pathParameters }) => pathParameters.id)).toEqual(sent);
  expect([await http.status("/a%25done"), await http.status("/a/b"), await rest.status("/a/b")]).toEqual([
    400, 404, 403,
  ]);
});
