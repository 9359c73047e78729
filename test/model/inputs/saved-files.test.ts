import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { keyOf } from "../../../model/policies/deployed-form";
import { DEMO_SCHEMA, DEMO_TABLE, demoFiles, project } from "../../support/files";
import { decide, finding, load, loadDemo } from "../../support/model";

const ANY = "permit (principal, action, resource);";
const ACCENTED =
  '// Zürich\n@id("règle")\nforbid (principal, action, resource) // 😀\nwhen { principal.department == "Économie" || principal.department == "日本" };\n';
const keysOf = ({ model }) => [...model.policies, ...model.templates, ...model.links].map(keyOf).sort();
const utf16 = (text: string) => Buffer.from(text, "utf16le");

describe("however the files were saved, they give the same addresses, schema and results", () => {
  const files = { ...demoFiles(), "policies/dossier é/accented.cedar": ACCENTED };
  const clean = load(files);
  const saved = (encode, rename = (path) => path) =>
    Object.fromEntries(Object.entries(files).map(([path, text]) => [rename(path), encode(text)]));

  test.each([
    ["UTF-8 with a byte-order mark", saved((text) => `\ufeff${text}`)],
    ["UTF-16 LE", saved((text) => utf16(`\ufeff${text}`))],
    ["UTF-16 BE", saved((text) => utf16(`\ufeff${text}`).swap16())],
    ["UTF-16 with no mark", saved(utf16)],
    ["CRLF", saved((text) => text.replaceAll("\n", "\r\n"))],
    ["CR", saved((text) => text.replaceAll("\n", "\r"))],
    ["no final line end", saved((text) => text.trimEnd())],
    ["a final Ctrl-Z", saved((text) => `${text}\x1a`)],
    [
      "upper-case extensions",
      saved(String, (path) => path.replace(/\.\w+$/, (extension) => extension.toUpperCase())),
    ],
    ["decomposed accents in paths", saved(String, (path) => path.normalize("NFD"))],
  ])("%s", async (_, variant) => {
    const loaded = load(variant, {}, [
      Object.keys(variant).find((path) => path.toLowerCase() === DEMO_TABLE),
    ]);
    expect(loaded.diagnostics).toEqual([]);
    expect([keysOf(loaded), loaded.model.schema.json]).toEqual([keysOf(clean), clean.model.schema.json]);
    expect((await decide(loaded)).map(({ failure }) => failure)).toEqual(Array(36).fill(undefined));
  });
});

describe("a legacy code page", () => {
  const inLatin1 = (path, text) => loadDemo({ [path]: Buffer.from(text, "latin1") });

  test("is fine where only comments have accents, and changes no address", () => {
    const text = `// Zürich\nforbid (principal, action, resource) // café\nwhen { false || principal.department == "HR" };`;
    const loaded = inLatin1("policies/p.cedar", text);
    expect(loaded.errors).toEqual([]);
    expect(keysOf(loaded)).toEqual(keysOf(loadDemo({ "policies/p.cedar": text })));
  });

  test.each([
    ["policies/p.cedar", 'forbid (principal == FinancialApp::User::"josé", action, resource);'],
    ["policies/links.yaml", demoFiles()["policies/links.yaml"].replace('"contractor"', '"josé"')],
    [DEMO_SCHEMA, demoFiles()[DEMO_SCHEMA].replace("Edit", "Édit")],
  ])("is never guessed at in a string of %s", (file, text) => {
    expect(inLatin1(file, text).errors).toEqual([
      finding(/depends on its code page/, /save the file as UTF-8/, { file }),
    ]);
  });
});

describe("a policies folder", () => {
  const names = ({ model }) => model.policies.map(({ name }) => name);
  const only = (files, options?) => load({ [DEMO_SCHEMA]: demoFiles()[DEMO_SCHEMA], ...files }, options);

  test("may hold litter, a README and a file of comments", () => {
    const litter = [
      ".DS_Store",
      "._p.cedar",
      "p.cedar~",
      ".p.cedar.swp",
      "#p.cedar#",
      "p.cedar.bak",
      "Thumbs.db",
      "README.md",
      ".git/x.cedar",
    ];
    const files = Object.fromEntries(litter.map((name) => [`policies/${name}`, ANY]));
    const loaded = only({
      ...files,
      "policies/p.cedar": ANY,
      "policies/later.cedar": "// nothing yet\n",
      "schema/README.md": "entity User;",
    });
    expect([names(loaded), loaded.diagnostics]).toEqual([["p"], []]);
  });

  test.each([
    ["p.cedar.txt", "// stop\nforbid (principal, action, resource);", 2],
    ["p.ceder", '@id("x") forbid(\nprincipal, action, resource);', 1],
    ["p.json", '{\n"effect": "forbid"}', 2],
    ["link.yaml", "a:\n  template: t", 2],
  ])("warns of %s, which looks as if it were meant to be read", (name, text, line) => {
    const { diagnostics } = only({ "policies/p.cedar": ANY, [`policies/${name}`]: text });
    expect(diagnostics).toEqual([
      finding(/is not read/, /./, { severity: "warning", file: `policies/${name}`, line }),
    ]);
  });

  test("is followed through symbolic links, each file once, and loops end", () => {
    const folder = project({
      [DEMO_SCHEMA]: demoFiles()[DEMO_SCHEMA],
      "policies/z.cedar": ANY,
      "library/s.cedar": ANY,
    });
    const link = (target, name) => symlinkSync(target, join(folder, "policies", name));
    link("../library", "common");
    link("z.cedar", "alias.cedar");
    link(".", "loop");
    expect([names(load(folder)), load(folder).diagnostics]).toEqual([["common/s", "z"], []]);
    link("gone.cedar", "broken.cedar");
    link("self.cedar", "self.cedar");
    expect(load(folder).errors).toEqual([finding(/no such file/), finding(/leads back to itself/)]);
  });

  test("that is missing or holds no policy is an error, unless it may be empty", () => {
    const folder = project({ [DEMO_SCHEMA]: demoFiles()[DEMO_SCHEMA] });
    expect(load(folder).errors).toEqual([finding(/no such file or folder/)]);
    expect(load(folder, { allowEmpty: true }).diagnostics).toEqual([]);
    mkdirSync(join(folder, "policies"));
    expect(load(folder).errors).toEqual([finding(/no policy here/, /allowEmpty/)]);
    expect(load(folder, { allowEmpty: true }).diagnostics).toEqual([]);
  });
});

describe("a schema", () => {
  const text = demoFiles()[DEMO_SCHEMA];

  test.each([
    [
      "the output of get-schema",
      { policyStoreId: "s", schema: text, namespaces: ["FinancialApp"], createdDate: "2024-01-01" },
    ],
    ["the output of get-schema --query schema", JSON.stringify(text)],
    ["a cedarJson wrapper", { cedarJson: text }],
    ["the input of put-schema", { policyStoreId: "s", definition: { cedarJson: text } }],
  ])("may be %s", (_, content) => {
    const { model, diagnostics } = loadDemo({ [DEMO_SCHEMA]: content });
    expect([model.schema.json, diagnostics]).toEqual([JSON.parse(text), []]);
  });

  test("may be split between the two syntaxes, either naming the other's types", () => {
    const audit = "namespace Audit { entity Log { by: FinancialApp::User }; }";
    const billing = { Billing: { entityTypes: { Bill: { memberOfTypes: ["Audit::Log"] } }, actions: {} } };
    const { model, diagnostics } = loadDemo({
      "schema/audit.cedarschema": audit,
      "schema/billing.json": billing,
    });
    expect([diagnostics, Object.keys(model?.schema.json ?? {})]).toEqual([
      [],
      ["Audit", "Billing", "FinancialApp"],
    ]);
  });

  test("may not have one namespace in both syntaxes", () => {
    const { errors } = loadDemo({ "schema/more.cedarschema": "namespace FinancialApp { entity Project; }" });
    expect(errors).toEqual([
      finding(/also in .*financial-app.json/, /./, { file: "schema/more.cedarschema" }),
    ]);
  });

  test("may not have one namespace twice", () => {
    expect(loadDemo({ "schema/copy.json": text }).errors).toEqual([
      finding(/"FinancialApp" is also in/, /one file/),
    ]);
  });
});
