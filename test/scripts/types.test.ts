import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { SCHEMA } from "../client/fixtures";
import { avp, run } from "../support/avp";
import { project, ROOT, writeFiles } from "../support/files";
import { load } from "../support/model";

const read = (...path) => readFileSync(join(...path), "utf8");
const STRICTEST = {
  strict: true,
  declaration: true,
  exactOptionalPropertyTypes: true,
  noUnusedLocals: true,
  module: ts.ModuleKind.Node16,
  target: ts.ScriptTarget.ES2020,
  lib: ["lib.es2020.d.ts"],
  types: [],
};

test("the backend's types are those of the demo", async () => {
  const out = join(project(), "src/schema.ts");
  const { status, json } = await avp(["types", "--out", out, "--format", "json"]);
  expect([status, json]).toEqual([0, { out, entityTypes: 4, actions: 4 }]);
  expect(read(out)).toBe(read(ROOT, "app/client-schema.ts"));
});

test("the types name the templates of --policies", async () => {
  const folder = project({
    "schema/app.cedarschema": SCHEMA,
    "elsewhere/lend.cedar": "permit (principal == ?principal, action, resource == ?resource);",
  });
  expect((await avp(["types", "--policies", "elsewhere", "--out", "schema.ts"], folder)).status).toBe(0);
  expect(read(folder, "schema.ts")).toMatch(/type Template =.*"lend"/s);
});

test("a broken schema leaves the old file as it was", async () => {
  const folder = project({ "schema/app.cedarschema": "entity User in [Nope];", "schema.ts": "old" });
  const { status, stderr } = await avp(["types", "--out", "schema.ts"], folder);
  expect([status, read(folder, "schema.ts")]).toEqual([2, "old"]);
  expect(stderr).toContain("app.cedarschema:1");
});

test("the built client loads neither cdktf nor wasm", async () => {
  const script = `
    WebAssembly.Module = WebAssembly.Instance = undefined;
    const client = require("./dist/client/index.js");
    new client.AuthorizationClient({ policyStoreId: "s", schema: {} });
    const names = Object.keys(client);
    console.log(JSON.stringify({ names, files: Object.keys(require.cache) }));`;
  const { names, files } = (await run(process.execPath, ["-e", script])).json;
  expect(names.sort()).toEqual([
    "AuthorizationClient",
    "EntityTable",
    "InputError",
    "PartialError",
    "StoreError",
  ]);
  expect(
    files.filter((file) => /node_modules\/(@?cdktf|constructs|@cedar|@aws-sdk\/client-dynamodb)/.test(file)),
  ).toEqual([]);
  expect(read(ROOT, "dist/client/index.js")).not.toMatch(/require\("@?cdktf/);
});

describe("in a project that has only the package's types", () => {
  const GOOD = [
    'authz.decide({ principal: ann, action: "Edit", resource: doc })',
    "authz.decide({ principal: ann, action: 'App::Action::\"Read\"', resource: doc })",
    'authz.decide({ principal: ann, action: "say \\"hi\\"\\n*/ ${x}", resource: doc })',
    'authz.decide({ principal: ann, action: "Edit" as "Edit" | "Audit", resource: doc })',
    'authz.decideAll([doc].map((resource) => ({ principal: ann, action: "Edit", resource })))',
    'pay({ amount: 1.5, at: new Date(), approver: { type: "User", id: "b" } })',
    'user({ level: 1n, skills: new Set(["a"]), home: { city: "x", zip: null }, manager: ann })',
    'user({ level: 1, tier: { type: "Tier", id: "paid" }, \'custom:odd "name" */\': true, toString: "t" })',
    'is({ ...ann, parents: [{ type: "Team", id: "a", parents: [{ type: "Team", id: "b" }] }], tags: { a: [1] } })',
    'authz.decide({ principal: { type: "User", id: "ann" }, action: "Edit", resource: doc, entities: [ann] })',
    "authz.links({ resource: doc }).then((links) => links.map(({ principal }) => authz.revokeAll({ principal: principal ?? ann })))",
    'table.put([ann, doc]).then(() => table.load({ type: "User", id: "ann" })).then((found) => found?.attrs.level)',
    'user({ level: 1, may: [{ type: "App::Action", id: "Edit" }] })',
    'authz.grant({ template: "t", principal: ann, resource: { type: "App::Doc", id: "d" } })',
    'new AuthorizationClient({ policyStoreId: "s", schema: { App: {} } }).decide({ principal: ann, action: "x", resource: doc })',
    'export const loose = new AuthorizationClient({ policyStoreId: "s", schema: {} })',
    'export const named: AuthorizationClient<import("./schema").Types> = authz',
    'authz.filter({ principal: ann, action: "Edit", resourceType: "App::Doc" }).then(({ matches }) => matches(doc))',
    'authz.filter({ principalType: "User", action: "Pay", resource: doc, context: { amount: 1 }, links: [] })',
    "((): [Action, Reference<'User'>, Question[]] => ['Pay', ann, []])()",
  ];
  const BAD = [
    ['authz.decide({ principal: ann, action: "Eidt", resource: doc })', '"Eidt"'],
    ['authz.isAllowed({ principal: ann, action: "Read", resource: doc })', '"Read"'],
    ['authz.decideAll([{ principal: ann, action: "all", resource: doc }])', '"all"'],
    [
      'authz.decide({ principal: { type: "User", id: "a", attrs: {} }, action: "Edit", resource: doc })',
      "'level' is missing",
    ],
    [
      'authz.decide({ principal: { type: "User", id: "a" }, action: "Edit", resource: doc })',
      "'entities' is missing",
    ],
    ['authz.decide({ principal: doc, action: "Edit", resource: doc })', "not assignable"],
    ['authz.decide({ principal: ann, action: "Pay", resource: doc })', "'context' is missing"],
    [
      'authz.decide({ principal: ann, action: "Edit", resource: doc, context: { amount: 1 } })',
      "not assignable",
    ],
    ['authz.filter({ principal: ann, action: "Edit", resourceType: "Dok" })', '"Dok"'],
    ['authz.filter({ principal: ann, action: "Pay", resourceType: "App::Doc" })', "'context' is missing"],
    ['authz.filter({ principal: ann, action: "Edit", resource: doc })', "'resource' are incompatible"],
    ["pay({})", "'amount' is missing"],
    ['user({ level: "1" })', "not assignable"],
    ["user({ level: 1, levle: 1 })", "'levle'"],
    ["user({ level: 1, home: {} })", "'city' is missing"],
    ['user({ level: 1, skills: "go" })', "not assignable"],
    ['user({ level: 1, tier: { type: "Tier", id: "gold" } })', '"gold"'],
    ['user({ level: 1, manager: { type: "User", id: "b", attrs: {} } })', "'level' is missing"],
    ["is({ ...ann, parents: [doc] })", "not assignable"],
    ['is({ ...ann, tags: { a: "x" } })', "not assignable"],
    ['is({ type: "Doc", id: "d" })', '"Doc"'],
    ['authz.revokeAll({ resource: { type: "Dok", id: "a" } })', '"Dok"'],
    ['table.put({ type: "User", id: "a", attrs: {} })', "'level' is missing"],
    ['table.load({ type: "App::Doc", id: "d" }).then((found) => found?.attrs?.level)', "'level'"],
    ['user({ level: 1, may: [{ type: "App::Action", id: "Eidt" }] })', '"Eidt"'],
    ['authz.revoke({ template: "t", principal: { type: "Usr", id: "a" } })', '"Usr"'],
  ];
  const HEAD = `import { AuthorizationClient, EntityTable } from "cdktf-verified-permissions/client";
    import { type Action, type Entity, type Question, type Reference, schema } from "./schema";
    export const authz = new AuthorizationClient({ policyStoreId: "s", schema });
    const table = new EntityTable({ tableName: "t", schema });
    const ann: Entity<"User"> = { type: "User", id: "ann", attrs: { level: 1 } };
    const doc: Entity<"App::Doc"> = { type: "App::Doc", id: "d" };
    const is = (entity: Entity) => entity;
    const user = (attrs: Entity<"User">["attrs"]) => attrs;
    const pay = (context: Extract<Question, { context: object }>["context"]) => context;`;
  const ODD_SCHEMAS = {
    "empty.ts": '{"App": {"entityTypes": {}, "actions": {}}}',
    "declared.d.ts": SCHEMA,
    "clashing.ts": `entity Entity, Question, class, constructor, Date in [Date] { type: String, "": Long, "a\\u{2028}b": Set<Set<{}>> };
      action "A::Action::\\"x\\"", "__proto__" appliesTo { principal: class, resource: [Entity, Date] };
      namespace A { entity Person; action x appliesTo { principal: Person, resource: Date }; }`,
  };
  let folder: string;
  let errors: { file: string; line: number; text: string }[];

  beforeAll(async () => {
    folder = project({ "schema/app.cedarschema": SCHEMA, "policies/none.cedar": "" });
    const installed = join(folder, "node_modules/cdktf-verified-permissions");
    cpSync(join(ROOT, "package.json"), join(installed, "package.json"));
    const build = {
      ...STRICTEST,
      lib: ["lib.es2023.d.ts"],
      noCheck: true,
      emitDeclarationOnly: true,
    };
    ts.createProgram([join(ROOT, "client/index.ts")], {
      ...build,
      rootDir: ROOT,
      outDir: join(installed, "dist"),
    }).emit();

    for (const [out, text] of Object.entries({ "schema.ts": SCHEMA, ...ODD_SCHEMAS })) {
      writeFiles(folder, { [`${out}.txt`]: text });
      expect(await avp(["types", "--schema", `${out}.txt`, "--out", out], folder)).toMatchObject({
        status: 0,
      });
    }
    writeFiles(folder, {
      "use.ts": [HEAD.replaceAll("\n", ""), ...GOOD, ...BAD.map(([code]) => code)].join(";\n"),
    });
    const roots = ["use.ts", ...Object.keys(ODD_SCHEMAS)].map((name) => join(folder, name));
    errors = ts
      .getPreEmitDiagnostics(ts.createProgram(roots, STRICTEST))
      .map(({ file, start, messageText }) => ({
        file: file?.fileName.replace(`${folder}/`, ""),
        line: file?.getLineAndCharacterOfPosition(start).line,
        text: ts.flattenDiagnosticMessageText(messageText, "\n"),
      }));
  });

  test("right code compiles, with the package's types and those of odd schemas", () => {
    expect(errors.filter(({ file, line }) => file !== "use.ts" || line <= GOOD.length)).toEqual([]);
  });

  test.each(BAD)("%s does not compile", (code, message) => {
    const wanted = 1 + GOOD.length + BAD.findIndex(([each]) => each === code);
    const found = errors.filter(({ file, line }) => file === "use.ts" && line === wanted);
    expect(found.map(({ text }) => text).join()).toContain(message);
  });

  test("the file carries the schema exactly", () => {
    const exports = {};
    const { outputText } = ts.transpileModule(read(folder, "schema.ts"), { compilerOptions: STRICTEST });
    new Function("exports", outputText)(exports);
    expect(JSON.stringify(exports.schema)).toBe(JSON.stringify(load(folder).model.schema.json));
    expect(JSON.stringify(exports.schema)).toContain('"__proto__"');
  });
});
