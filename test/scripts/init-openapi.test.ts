import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { parse, stringify } from "yaml";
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
    "/far": { $ref: "other.yaml#/paths/x" },
    "/loop": { $ref: "#/paths/~1loop" },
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
    "GET /pets/{id}/photos | getPetsByIdPhotos | Pet {id}",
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
    "/loop",
    "the webhook newPet",
    "GET /pets/{other}",
    "GET /reports/{id}.csv",
    "TRACE /debug",
  ]);
  expect(json.notes.join("\n")).toMatch(/cannot end with a slash.*GET \/ab needs a token.*base path \/v1/s);
});

test("the result passes check and test, and the printed stack synthesizes with every route protected", async () => {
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
  [{ "api.yaml": 'swagger: "2.0"' }, /api.yaml:1:1: error: this is Swagger 2/],
  [{ "api.yaml": "- a" }, /not an OpenAPI 3 document/],
  [
    { "api.yaml": "openapi: 3.0\npaths:\n  /a:\n    $ref: a.yaml" },
    /api.yaml:3:3: error: no operation.*leads out of the file/s,
  ],
  [{ "api.yaml": "openapi: 3.0.0\npaths: {" }, /api.yaml:2:\d+: error: this is not valid YAML/],
  [{ "other.yaml": "" }, /api.yaml.*no such file/],
  [{ "api.yaml": stringify(API), "routes.yaml": "mine" }, /something in routes.yaml already/],
])("with %j nothing is written", async (files, message) => {
  const folder = project(files);
  expect(await init(folder, "api.yaml")).toEqual({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(message),
  });
  expect(readdirSync(folder).sort()).toEqual(Object.keys(files).sort());
});
