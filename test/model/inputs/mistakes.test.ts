import { join } from "node:path";
import { avp } from "../../support/avp";
import { DEMO_SCHEMA, demoFiles, project } from "../../support/files";
import { finding, load, loadDemo } from "../../support/model";

const when = (condition: string) => `permit (principal, action, resource) when { ${condition} };`;
const schemaWith = (from, to) => ({ [DEMO_SCHEMA]: demoFiles()[DEMO_SCHEMA].replace(from, to) });

test.each([
  ["curly quotes", when("resource.department == “HR”"), /./, /straight double quotes/, 1, 68],
  ["single quotes", when("resource.department == 'HR'"), /./, /double quotes/, 1, 68],
  [
    "a missing namespace",
    'permit (principal in Role::"Admin", action, resource);',
    /Role/,
    /FinancialApp::Role/,
    1,
    22,
  ],
  [
    "an action's missing namespace",
    'permit (principal, action == Action::"Read", resource);',
    /Read/,
    /FinancialApp::Action/,
    1,
    30,
  ],
  ["a missing last semicolon", "permit (principal, action, resource)\n", /no closing semicolon/, /;/, 1, 37],
  [
    "a missing semicolon between two",
    `${when("true").slice(0, -1)}\n${when("true")}`,
    /no closing semicolon/,
    /;/,
    1,
    51,
  ],
  [
    "a duplicate name",
    `@id("admin-full-access")\n${when("true")}`,
    /duplicate name.*admin-full-access.cedar:1/,
    /rename/,
    1,
    1,
  ],
  [
    "a number in quotes",
    when('principal.clearance_level >= "2"'),
    /Long/,
    /"2" is meant as a number, remove the quotes/,
    1,
    74,
  ],
  ["a Markdown fence", `\`\`\`cedar\n${when("true")}`, /./, /Markdown fence/, 1, 1],
  ["= for ==", when("principal.clearance_level = 2"), /=/, /==/, 1, 45],
  [
    "a fault after other scripts",
    `// 日本語\n${when('"é😀" == "x" || principal.nope')}`,
    /nope/,
    /did you mean/,
    2,
    60,
  ],
])("%s in a policy comes with its place and its fix", (_, text, message, hint, line, column) => {
  expect(loadDemo({ "policies/p.cedar": text }).errors).toEqual([
    finding(message, hint, { file: "policies/p.cedar", line, column }),
  ]);
});

test("a role left out of memberOfTypes is named as the cause", () => {
  const { errors } = loadDemo(schemaWith('["Role"]', "[]"));
  expect(errors).toEqual(
    Array(4).fill(finding(/applicable action/, /add it to the memberOfTypes of FinancialApp::User/)),
  );
});

test.each([
  ["curly quotes", schemaWith('"Role": {}', "“Role”: {}"), /not valid JSON/, /straight double quotes/, 14],
  ["a misspelt type", schemaWith('"Long"', '"Lng"'), /Lng/, /./, 10],
  ["a misspelt key", schemaWith("memberOfTypes", "memberOf"), /unknown field `memberOf`/, /./, 5],
  ["a misspelt parent", schemaWith('["Role"]', '["Rol"]'), /Rol/, /./, 5],
  ["a duplicate key", schemaWith('"Edit"', '"Read"'), /duplicate key "Read"/, /keep/, 28],
  ["no namespace", { [DEMO_SCHEMA]: { entityTypes: {}, actions: {} } }, /no namespace/, /MyApp/, 1],
  [
    "Cedar's syntax, unfinished",
    { "schema/x.cedarschema": "// é\nnamespace X {\n  entity A\n  entity B;\n}" },
    /unexpected token/,
    /;/,
    4,
  ],
  [
    "Cedar's syntax, a misspelt type",
    { "schema/x.cedarschema": "namespace X {\n  entity A { b: Strng };\n}" },
    /Strng/,
    /./,
    2,
  ],
])("%s in a schema comes with its line", (_, files, message, hint, line) => {
  expect(loadDemo(files).errors).toEqual([finding(message, hint, { line })]);
});

const jsonSchemaWith = (attribute) => `{"App": {
  "commonTypes": {"Address": {"type": "Record", "attributes": {}}},
  "entityTypes": {"User": {"shape": {"type": "Record", "attributes": {
    "name": {"type": "String"}, "boss": {"type": "Entity", "name": "User"}, "work": {"type": "Address"},
    "home": ${attribute}}}}},
  "actions": {}}}`;
const BARE_JSON = { "": { entityTypes: { User: {} }, actions: {} } };

test.each([
  [
    "a common type as an Entity",
    { "a.json": jsonSchemaWith('{"type": "Entity", "name": "Address"}') },
    /Address/,
    /takes it as \{"type": "Address"\}/,
    "a.json:5",
  ],
  [
    "an entity type as a common type",
    { "a.json": jsonSchemaWith('{"type": "User"}') },
    /User/,
    /\{"type": "Entity", "name": "User"\}/,
    "a.json:5",
  ],
  [
    "a common type as a parent",
    { "a.cedarschema": "namespace A {\n type T = {};\n entity B { t: T };\n entity C in [B, T];\n}" },
    /T/,
    /cannot be a parent/,
    "a.cedarschema:4",
  ],
  [
    "a name on a String",
    { "a.json": jsonSchemaWith('{"type": "String", "name": "home"}') },
    /unknown field `name`/,
    /remove it/,
    "a.json:5",
  ],
  [
    "a name on a set's Long",
    { "a.json": jsonSchemaWith('{"type": "Set",\n"element": {"type": "Long", "name": "n"}}') },
    /unknown field `name`/,
    /remove it/,
    "a.json:6",
  ],
  [
    "a Set with no element",
    { "a.json": jsonSchemaWith('{"type": "Set"}') },
    /missing field `element`/,
    /./,
    "a.json:5",
  ],
  [
    "YAML",
    { "a.yaml": "App:\n  entityTypes: {}\n  actions: {}" },
    /this is YAML/,
    /convert it to JSON/,
    "a.yaml:1",
  ],
  [
    "twins with no namespace",
    { "a.json": BARE_JSON, "a.cedarschema": "// x\nentity User;" },
    /no namespace is also in .*a.json:2/,
    /converted copy/,
    "a.cedarschema:2",
  ],
  [
    "a text beside JSON, neither with a namespace",
    { "a.json": BARE_JSON, "b.cedarschema": "entity Other;" },
    /no namespace is also in/,
    /one file/,
    "b.cedarschema:1",
  ],
  [
    "twin texts with no namespace",
    { "a.cedarschema": "entity User;", "b.cedarschema": "entity User;" },
    /no namespace is also in .*a.cedarschema:1/,
    /one file/,
    "b.cedarschema:1",
  ],
  [
    "a type that is declared twice",
    { "a.cedarschema": "namespace A {\n entity B;\n entity B;\n}" },
    /declared twice/,
    /a.cedarschema:2/,
    "a.cedarschema:3",
  ],
])("%s in a schema gets its cause, its place and its cure", (_, files, message, hint, place) => {
  const [name, line] = place.split(":");
  const inFolder = Object.entries(files).map(([path, text]) => [join("schema", path), text]);
  expect(load(Object.fromEntries(inFolder), { allowEmpty: true }).errors).toEqual([
    finding(message, hint, { file: `schema/${name}`, line: Number(line) }),
  ]);
});

test("a schema in YAML beside the real one draws a warning that says to convert it", () => {
  expect(loadDemo({ "schema/more.yml": "More:\n  entityTypes: {}" }).diagnostics).toEqual([
    finding(/a schema in YAML/, /convert it to JSON/, { severity: "warning", line: 2 }),
  ]);
});

describe("the Cedar CLI's links file among the policies", () => {
  const args = { "?principal": 'FinancialApp::User::"bob"', "?resource": 'FinancialApp::Document::"d"' };
  const LINKS = [{ template_id: "share-document", link_id: "from-cli", args }];

  test.each(["linked", "linked.json", "links.cedar"])("as %s is told to become links.json", (name) => {
    expect(loadDemo({ [`policies/${name}`]: LINKS }).diagnostics).toEqual([
      finding(/Cedar CLI/, /rename it to links.json/, { file: `policies/${name}` }),
    ]);
  });

  test("is read once it is links.json", () => {
    const { model, diagnostics } = loadDemo({ "policies/links.json": LINKS });
    expect([diagnostics, model.links.map(({ name }) => name)]).toEqual([
      [],
      expect.arrayContaining(["from-cli"]),
    ]);
  });
});

test("an IsAuthorized request with no entities, given as entities, is named as that", () => {
  const files = { "test/decisions/entities.json": { policyStoreId: "s", principal: {}, action: {} } };
  expect(loadDemo(files, {}, ["test/decisions"]).errors).toEqual([
    finding(/a request that has no entities/, /entityList/),
  ]);
});

test("control characters in files and file names reach the terminal only as escapes", async () => {
  const folder = project({
    ...demoFiles(),
    "policies/\x1b[2J\n::error::.cedar": when('principal["\x1b]0;x\x07\x9b\u202e"]'),
  });
  for (const args of [["check"], ["check", "--format", "json"], ["test"]]) {
    const { stdout, stderr } = await avp(args, folder);
    expect(stdout + stderr).toMatch(/\\u\{?0*1b/);
    expect((stdout + stderr).replaceAll("\n", " ")).not.toMatch(/[\p{Cc}\u202e]/u);
    expect(stdout + stderr).not.toMatch(/^::error/m);
  }
});
