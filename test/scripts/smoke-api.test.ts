import { readFileSync } from "node:fs";
import { join } from "node:path";
import { EntityGraph } from "../../model/entities/graph";
import { serveOnLoopback } from "../../sandbox/loopback";
import { requestFor } from "../../scripts/smoke/api-requests";
import { avp } from "../support/avp";
import { demoFiles, project, ROOT } from "../support/files";

const jwt = (claims) => `e30.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.SECRET`;
const folder = project({
  ...demoFiles(),
  "routes.yaml": readFileSync(join(ROOT, "routes.yaml")),
  "test/decisions/deny.csv":
    "principal,action,resource,expect\nalice,Read,HR-Payroll-2024,DENY\nalice,Edit,HR-Payroll-2024,DENY",
  "test/decisions/write.csv": "principal,action,resource,expect\nalice,Delete,HR-Payroll-2024,DENY",
  "tokens.json": { alice: "t" },
  "others.json": { bob: "t" },
  "expired.json": { alice: jwt({ exp: 1 }) },
  "broken.json": `{"alice": "${jwt({})}",,}`,
});

let [server, statuses, seen] = [];
beforeAll(async () => {
  server = await serveOnLoopback(async ({ method, url, headers }) => {
    seen.push(`${method} ${url} ${headers.authorization}`);
    return {
      status: statuses.length > 1 ? statuses.shift() : statuses[0],
      headers: { location: "/x" },
      body: "",
    };
  });
});
afterAll(() => server.stop());

function smoke(replies, { table = "deny", tokens = "tokens", api = `${server.url}/v1/` } = {}) {
  [statuses, seen] = [replies, []];
  return avp(["smoke", `test/decisions/${table}.csv`, "--api", api, "--tokens", `${tokens}.json`], folder);
}

test("in smoke --api, a 403 is a denial, throttling is waited out, and nothing but GET is sent", async () => {
  const { status, stdout, stderr } = await smoke([429, 403]);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/\n1 passed, 0 failed\n$/)]);
  expect(stderr).toMatch(/skipping 1 case, from \S+deny.csv:3/);
  expect(seen).toEqual(Array(2).fill("GET /v1/documents/HR-Payroll-2024 Bearer t"));
});

test.each([401, 404, 500, 302])("in smoke --api, a %i is never a passing DENY", async (reply) => {
  const { status, stdout } = await smoke([reply]);
  expect([status, stdout, seen.length]).toEqual([1, expect.stringContaining(`got ${reply}`), 1]);
});

test.each([
  [{ table: "write" }, /--allow-writes[\s\S]*no case can be sent/],
  [{ tokens: "others" }, /others.json has no token for FinancialApp::User::"alice"/],
  [{ tokens: "expired" }, /has expired/],
  [{ tokens: "broken" }, /broken.json:1: expected a map/],
  [{ tokens: "missing" }, /missing.json: no such file/],
  [{ api: "documents" }, /--api is not the URL of an API/],
])("with %j smoke --api sends nothing, and shows no token", async (options, message) => {
  const { status, stderr } = await smoke([403], options);
  expect([status, stderr, seen]).toEqual([2, expect.stringMatching(message), []]);
  expect(stderr).not.toContain("SECRET");
});

test("smoke --api sends no token in the clear, except to what is plainly loopback", async () => {
  // Another spelling of this test's own server.
  const { status, stderr } = await smoke([403], {
    api: server.url.replace("127.0.0.1", "[::ffff:127.0.0.1]"),
  });
  expect([status, stderr, seen]).toEqual([2, expect.stringMatching(/in the clear/), []]);
});

describe("the request for a question", () => {
  const action = { type: "Action", id: "Read" };
  const find = (key, template, id, sources = {}, context = {}) =>
    requestFor({ action, resource: { type: "Doc", id }, context }, new EntityGraph(), {
      [key]: { action, resource: { type: "Doc", id: template }, context: sources },
    });

  test("fills the path, the query and the headers", () => {
    const sources = {
      n: { query: "n" },
      t: { header: "x-t" },
      m: { request: "method" },
      v: { value: [1, 2] },
    };
    expect(
      find("ANY /t/{team}/{rest+}", "{team}/{rest}", "a b/c/é", sources, {
        n: "1&2",
        t: true,
        m: "GET",
        v: [2, 1],
      }),
    ).toEqual({ method: "GET", path: "/t/a%20b/c/%C3%A9?n=1%262", headers: { "x-t": "true" } });
  });

  test("sends the attributes that the route takes from the request", () => {
    const resource = { type: "Doc", id: "a" };
    const route = {
      action,
      resource: { type: "Doc", id: "{id}", attributes: { team: { query: "t" } } },
      context: {},
    };
    const entities = new EntityGraph([{ uid: resource, attrs: { team: "red" }, parents: [] }]);
    expect(requestFor({ action, resource, context: {} }, entities, { "GET /d/{id}": route }).path).toBe(
      "/d/a?t=red",
    );
  });

  test("is none where the authorizer would ask something else, or refuse unasked", () => {
    expect(find("GET /d/{id}", "{id}", "a")).toBeDefined();
    expect(find("GET /d/{id}", "{id}", "a;b")).toBeUndefined();
    expect(find("GET /d/{id}", "{id}", "..")).toBeUndefined();
    expect(find("GET /d", "main", "a")).toBeUndefined();
    expect(find("GET /d/{id}", "{id}", "a", { n: { query: "n", default: 1 } })).toBeUndefined();
    expect(find("GET /d/{id}", "{id}", "a", {}, { n: 1 })).toBeUndefined();
    expect(find("GET /d/{id}", "{id}", "a", { n: { value: 2 } }, { n: 1 })).toBeUndefined();
    expect(find("GET /d/{id}", "{id}", "a", { n: { claim: "n" } }, { n: 1 })).toBeUndefined();
    expect(find("GET /d/{id}", "{id}", "a", { n: { request: "time" } }, { n: 1 })).toBeUndefined();
  });
});
