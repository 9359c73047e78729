import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { parse, stringify } from "yaml";
import { Findings } from "../../model/findings";
import { LIMITS } from "../../model/limits";
import { readOutline } from "../../scripts/init/api-outline";
import { avp, run } from "../support/avp";
import { project, ROOT, writeFiles } from "../support/files";

const get = (operationId, more = {}) => ({ get: { operationId, ...more } });
const API = {
  openapi: "3.1.0",
  servers: [{ url: "https://api.example.com/v1" }],
  paths: {
    "/": { get: {} },
    "/pets": { ...get("list pets"), post: { operationId: 'say "hi"\\${x}' }, parameters: [], "x-owner": "a" },
    "/pets/{petId}": { $ref: "#/components/pathItems/a~1pet" },
    "/pets/{id}/photos/": get("list pets"),
    "/categories/{c}/pets/{p}": get("007"),
    "/users/{id}": get("true"),
    "/shops/{s}/users/{u}": get("a\nb"),
    "/actions/{a}": get("__proto__"),
    "/{slug}": get("a,b"),
    "/files/{path+}": { "x-amazon-apigateway-any-method": {} },
    "/a-b": get("dash"),
    "/ab": get("health", { security: [] }),
    "/pets/{other}": get("again"),
    "/reports/{id}.csv": get("report"),
    "/debug": { trace: {} },
    "/far": { $ref: "http://127.0.0.1:9/other.yaml#/paths/x" },
  },
  webhooks: { newPet: {} },
  components: { pathItems: { "a/pet": { ...get("showPet"), delete: {} } } },
};
const init = (folder, file, ...flags) => avp(["init", "--openapi", file, ...flags], folder);

test.each([
  ["api.json", API],
  ["api.yaml", `\ufeff${stringify(API).replaceAll("\n", "\r\n")}`],
])("%s gives an action and a resource for each operation, and names what is left out", async (file, text) => {
  const folder = project({ [file]: text });
  const { status, json } = await init(folder, file, "--format", "json");
  const routes = Object.entries(parse(readFileSync(join(folder, "routes.yaml"), "utf8")));
  expect([
    status,
    ...routes.map(([key, { action, resource }]) => `${key} | ${action} | ${resource.type} ${resource.id}`),
  ]).toEqual([
    0,
    "GET / | getRoot | Api main",
    "GET /pets | list pets | Api main",
    'POST /pets | say "hi"\\${x} | Api main',
    "GET /pets/{petId} | showPet | Pet {petId}",
    "DELETE /pets/{petId} | deletePetsByPetId | Pet {petId}",
    "GET /pets/{petId}/photos | getPetsByIdPhotos | Pet {petId}",
    "GET /categories/{c}/pets/{p} | 007 | CategoryPet {c}/{p}",
    "GET /users/{id} | true | User {id}",
    "GET /shops/{s}/users/{u} | getShopsBySUsersByU | ShopUser {s}/{u}",
    "GET /actions/{a} | __proto__ | ActionResource {a}",
    "GET /{slug} | a,b | Resource {slug}",
    "ANY /files/{path+} | anyFilesByPath | File {path}",
    "GET /a-b | dash | Api main",
    "GET /ab | health | Api main",
  ]);
  expect(json.leftOut.map(({ what }) => what)).toEqual([
    "/far",
    "the webhook newPet",
    "GET /pets/{other}",
    "GET /reports/{id}.csv",
    "TRACE /debug",
  ]);
  expect(json.notes.join("\n")).toMatch(/cannot end with a slash.*GET \/ab needs a token.*base path \/v1/s);
});

test("the files of init --openapi pass check and test, and the printed stack synthesizes with every route protected", async () => {
  const folder = project({ "api.json": API, "tsconfig.json": { extends: join(ROOT, "tsconfig.json") } });
  const { stdout, stderr } = await init(folder, "api.json");
  expect(stderr).toMatch(/Left out:.*TRACE \/debug: API Gateway has no TRACE routes/s);
  expect((await avp(["check", "--format", "json"], folder)).json.diagnostics).toEqual([]);
  expect(await avp(["test"], folder)).toEqual({
    status: 0,
    stdout: expect.stringMatching(/\n28 passed, 0 failed\n$/),
    stderr: "",
  });

  writeFiles(folder, { "main.ts": stdout });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  expect(await run(process.execPath, ["--import", "tsx", "main.ts"], folder)).toMatchObject({
    status: 0,
    stderr: "",
  });
  const stack = JSON.parse(readFileSync(join(folder, "cdktf.out/stacks/api/cdk.tf.json"), "utf8"));
  expect(Object.values(stack.resource.aws_apigatewayv2_route).map((each) => each.authorization_type)).toEqual(
    Array(14).fill("CUSTOM"),
  );
  expect(readFileSync(join(folder, "cdktf.out/manifest.json"), "utf8")).not.toContain("@cdktf/warn");
});

test.each([
  [{ "api.yaml": 'swagger: "1.2"' }, /api.yaml:1:1: error: this is not an OpenAPI 3 document, nor/],
  [{ "api.yaml": "- a" }, /not an OpenAPI 3 document/],
  [
    { "api.yaml": "openapi: 3.0\npaths:\n  /a:\n    $ref: a.yaml" },
    /api.yaml:4:5: error: \/a: .*leads to a.yaml, but there is no such file/,
  ],
  [{ "api.yaml": "openapi: 3.0.0\npaths: {" }, /api.yaml:2:\d+: error: this is not valid YAML/],
  [{ "other.yaml": "" }, /api.yaml.*no such file/],
  [{ "api.yaml": stringify(API), "routes.yaml": "mine" }, /something in routes.yaml already/],
])("init --openapi refuses, and writes nothing, in case %#", async (files, message) => {
  const folder = project(files);
  expect(await init(folder, "api.yaml")).toEqual({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
  expect(readdirSync(folder).sort()).toEqual(Object.keys(files).sort());
});

/** Reads `api.json` or `api.yaml` in this process. Routes come back as `key | type id`. */
function outline(files) {
  const [folder, findings] = [project(files), new Findings()];
  const result = readOutline(join(folder, Object.keys(files)[0]), findings);
  return {
    ...result,
    routes: result?.routes.map(({ key, resource }) => `${key} | ${resource.type} ${resource.id}`),
    errors: findings.diagnostics.map(({ file, line, message }) =>
      `${file}:${line}: ${message}`.replaceAll(`${folder}/`, ""),
    ),
  };
}
const withPaths = (paths, more = {}) => ({ "api.json": { openapi: "3.0.1", paths, ...more } });
const outlineOfPaths = (...paths) =>
  outline(withPaths(Object.fromEntries(paths.map((path) => [path, { get: {} }]))));

test("a REST API's export in Swagger 2 is read, with its any-method, its stage and its open operation", () => {
  const { routes, notes, errors } = outline({
    "api.yaml": `---
swagger: 2.0
host: abc123.execute-api.eu-west-1.amazonaws.com
basePath: /prod
paths:
  /orders/{orderId}:
    parameters: [{ name: orderId, in: path, type: string }]
    get:
      security: [{ pool: [] }]
      x-amazon-apigateway-integration: { uri: !Sub "arn:\${AWS::Partition}:apigateway" }
  /login:
    post: {}
  /jobs/{proxy+}:
    x-amazon-apigateway-any-method: { x-amazon-apigateway-auth: { type: AWS_IAM } }
securityDefinitions:
  pool: { type: apiKey, name: Authorization, in: header }
`,
  });
  expect([errors, routes]).toEqual([
    [],
    ["GET /orders/{orderId} | Order {orderId}", "POST /login | Api main", "ANY /jobs/{proxy+} | Job {proxy}"],
  ]);
  expect(notes).toEqual([
    expect.stringMatching(/^POST \/login needs a token/),
    expect.stringMatching(/base path \/prod:/),
  ]);
});

test("an HTTP API's exported /$default is the default route", () => {
  const paths = { "/$default": { "x-amazon-apigateway-any-method": { isDefaultRoute: true } } };
  expect(outline(withPaths(paths))).toMatchObject({ routes: ["$default | Api main"], notes: [] });
});

describe("a $ref to another file", () => {
  test("is followed from the file that holds it, and schemas are never followed", () => {
    const { routes, errors } = outline({
      "api.yaml": "openapi: 3.1.0\npaths:\n  $ref: paths/index.yaml\ncomponents:\n  $ref: parts.json",
      "paths/index.yaml": stringify({
        "/pets": { $ref: "./my%20pets.yaml", post: { $ref: "..\\parts.json#/create" } },
        "/pets/{id}": { $ref: "../api.yaml#/components/items/~1pets~1%7Bid%7D" },
      }),
      "paths/my pets.yaml": Buffer.from("\ufeffget:\r\n  $ref: '#/x-list'\r\nx-list: {}", "utf16le"),
      "parts.json": {
        create: { requestBody: { $ref: "gone.yaml" }, responses: { $ref: "#/tree" } },
        tree: { items: { $ref: "#/tree" } },
        items: { "/pets/{id}": { delete: {} } },
      },
    });
    expect([errors, routes]).toEqual([
      [],
      ["GET /pets | Api main", "POST /pets | Api main", "DELETE /pets/{id} | Pet {id}"],
    ]);
  });

  test.each([
    ["a cycle", { "b.yaml": "$ref: c.yaml", "c.yaml": "$ref: ./b.yaml" }, /^b.yaml:1: \/b: .*in a cycle/],
    [
      "a missing file",
      { "b.yaml": "get:\n  $ref: x/c.yaml" },
      /^b.yaml:2: GET \/b: .*x\/c.yaml, but there is no such/,
    ],
    ["a missing key", { "b.yaml": "$ref: 'api.json#/paths/nope'" }, /^b.yaml:1: .*there is no "nope"/],
    ["an unquoted pointer", { "b.yaml": "$ref: #/x" }, /^b.yaml:1: .*put it in quotes/],
    ["an empty file", { "b.yaml": "" }, /^api.json:\d+: .*not a map/],
    ["a broken file", { "b.yaml": "get: {" }, /^b.yaml:1: this is not valid YAML/],
  ])("that ends in %s is an error at its place", (_, files, error) => {
    const { routes, errors } = outline({
      ...withPaths({ "/a": { get: {} }, "/b": { $ref: "b.yaml" } }),
      ...files,
    });
    expect([routes, errors.at(-1)]).toEqual([undefined, expect.stringMatching(error)]);
  });

  test.each(["http://127.0.0.1:9/b.yaml", "file:///b.yaml", "//127.0.0.1/b.yaml"])(
    "at %s is left out unfetched",
    ($ref) => {
      expect(outline(withPaths({ "/a": { get: {} }, "/b": { $ref } })).leftOut).toEqual([
        { what: "/b", reason: expect.stringMatching(/never fetched/) },
      ]);
    },
  );
});

test("an OpenAPI file in YAML may be larger than other YAML files", () => {
  const text = `openapi: 3.0.0\npaths:\n  /a:\n    get:\n      description: ${"x".repeat(LIMITS.yamlBytes)}`;
  expect(outline({ "api.yaml": text }).routes).toEqual(["GET /a | Api main"]);
});

test.each([
  [["/admin/carts/{cartId}", "/carts/{cartId}"], ["Cart", "Cart"], /share the type Cart/],
  [["/v1/carts/{id}", "/api/v2/cart/{id}"], ["Cart", "Cart"], /share the type Cart/],
  [["/blog/posts/{id}", "/forum/posts/{id}"], ["Post", "ForumPost"], /a forbid on one misses/],
  [["/carts/{id}", "/shops/{s}/carts/{id}"], ["Cart", "ShopCart"], /a forbid on one misses/],
  [["/carts/{id}", "/{tenant}/carts/{id}"], ["Cart", "CartResource"], /a forbid on one misses/],
  [["/{slug}", "/carts/{id}", "/carts/{id}/items"], ["Resource", "Cart", "Cart"], /^$/],
])("the paths %j get the types %j, with a note wherever that is a guess", (paths, types, note) => {
  const { routes, notes } = outlineOfPaths(...paths);
  expect(routes.map((route) => route.split(" ")[3])).toEqual(types);
  expect(notes.join()).toMatch(note);
});

test("parameters at one position get one name, and no path gets a name twice", () => {
  const { routes, notes } = outlineOfPaths(
    "/pets/{id}",
    "/pets/{pet_id}/photos/{id}",
    "/pets/{p}/photos/{q}/raw",
  );
  expect(routes).toEqual([
    "GET /pets/{id} | Pet {id}",
    "GET /pets/{id}/photos/{id2} | Photo {id}/{id2}",
    "GET /pets/{id}/photos/{id2}/raw | Photo {id}/{id2}",
  ]);
  expect(notes).toEqual(Array(2).fill(expect.stringMatching(/takes one name for a parameter/)));
});

test.each([
  ["no security anywhere", undefined, undefined, undefined, 0],
  ["security on another operation alone", undefined, [{ jwt: [] }], undefined, 1],
  ["security that it inherits", [{ jwt: [] }], undefined, undefined, 0],
  ["optional security", [{ jwt: [] }], undefined, [{}, { jwt: [] }], 1],
])("a sign-in operation with %s is told of only if it was open", (_, security, other, own, count) => {
  const paths = { "/me": { get: { security: other } }, "/login": { post: { security: own } } };
  expect(outline(withPaths(paths, { security })).notes).toEqual(
    Array(count).fill(expect.stringMatching(/^POST \/login needs a token/)),
  );
});

test.each([
  ["https://a.example.com/{base}", "", undefined],
  ["https://a.example.com/{base}", "/prod", "/prod"],
  ["https://a.example.com{base}/", "/v1", "/v1"],
  ["{base}/v2", "https://a.example.com", "/v2"],
])("the server %s, whose variable defaults to %j, has the base path %s", (url, value, base) => {
  const { notes } = outline(
    withPaths({ "/a": { get: {} } }, { servers: [{ url, variables: { base: { default: value } } }] }),
  );
  expect(notes).toEqual(base ? [expect.stringContaining(`base path ${base}:`)] : []);
});
