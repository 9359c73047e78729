import { avp } from "../../support/avp";
import { DEMO_SCHEMA, demoFiles, project } from "../../support/files";
import { finding, loadDemo } from "../../support/model";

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
  ["a duplicate key", schemaWith('"Edit"', '"Read"'), /duplicate key "Read"/, /keep/, 27],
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
