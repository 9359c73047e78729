import { TerraformVariable } from "cdktf";
import fc from "fast-check";
import { PolicyStore } from "../../../constructs";
import { cedarString } from "../../../model/uid";
import { avp } from "../../support/avp";
import { project, ROOT } from "../../support/files";
import { useSandbox } from "../../support/live";
import { synth } from "../../support/stack";
import { describeWithTerraform, Terraform } from "../../support/terraform";

const TRAPS = [
  ...["${x}", "$${x}", "$$${", "%{if x}", "%%{", "$", "%", "{", "}", "${", '${"a"}', "~}"],
  ...["${TfToken[TOKEN.99999]}", "#{TfToken[TOKEN.99999]}", "&{TfToken[TOKEN.99999]}", "TfToken["],
  ...["-8.2e298", '"', "\\", "\\n", "\n", "\r\n", "\t", "//", ";", "*"],
  ...[
    "😀",
    "👩‍👩‍👧",
    "e\u0301",
    "\u00e9",
    "\u212b",
    "\u1112\u1161\u11ab",
    "\u0301".repeat(31),
    "\u2028",
    "\u001b",
  ],
];
/** In an app these can only have come from a Terraform map or list, but in a file they are text. */
const MARKERS = ["String Map Token Value", "-1.8881545897087626e+289", "#{TfToken[TOKEN.1]}"];
const mixed = fc.array(fc.oneof(fc.constantFrom(...TRAPS), fc.string({ unit: "binary", maxLength: 2 })), {
  minLength: 2,
  maxLength: 5,
});
const TEXTS = [
  ...new Set([
    ...TRAPS,
    ...MARKERS,
    ...fc.sample(
      mixed.map((pieces) => pieces.join("")),
      { seed: 6, numRuns: 40 },
    ),
  ]),
].filter(Boolean);
const uid = (type, id) => ({ type: `T::${type}`, id });

describeWithTerraform("text on its way through CDKTF and Terraform", () => {
  const sandbox = useSandbox();
  const schema = {
    T: {
      entityTypes: {
        User: {},
        Doc: {
          shape: {
            type: "Record",
            attributes: Object.fromEntries(TEXTS.map((text) => [text, { type: "Long" }])),
          },
        },
      },
      actions: { read: { appliesTo: { principalTypes: ["User"], resourceTypes: ["Doc"] } } },
    },
  };
  const permit = (id, doc) => `permit (principal == T::User::${id}, action, resource == T::Doc::"${doc}");`;
  const folder = project({
    "schema.json": schema,
    "policies/all.cedar": TEXTS.map(
      (text, n) => `@id("file-${n}") ${permit(cedarString(text), "file")}`,
    ).join("\n"),
    "policies/long.cedar":
      "forbid (principal, action, resource) when { 9223372036854775807 < -9223372036854775808 };",
    "policies/share.cedar": 'permit (principal == ?principal, action, resource == T::Doc::"link");',
    "policies/links.json": Object.fromEntries(
      TEXTS.map((id, n) => [`link-${n}`, { template: "share", principal: uid("User", id) }]),
    ),
  });
  const NAMES = ["${x} %{y}", "${TfToken[TOKEN.99999]}", 'a"b\\c', "//", "__proto__", "é 😀", "a.b[0]"];
  let stackFolder: string;
  let terraform: Terraform;

  beforeAll(async () => {
    ({ folder: stackFolder } = synth((stack) => {
      const paths = { schema: `${folder}/schema.json`, policies: `${folder}/policies` };
      const store = new PolicyStore(stack, "authz", {
        ...paths,
        description: "${a} %{b}",
        tags: { "${k}": "${v}" },
      });
      const value = new TerraformVariable(stack, "v", { default: "!" }).stringValue;
      for (const [n, text] of TRAPS.entries()) {
        store.addPolicy(`inline-${n}`, {
          statement: permit(
            cedarString(text).replace(/"$/, () => `${value}"`),
            "inline",
          ),
        });
      }
      for (const name of NAMES)
        store.addPolicy(name, { statement: permit('"nobody"', "named"), description: name });
    }));
    terraform = new Terraform(sandbox(), stackFolder);
    await terraform.apply();
  });

  const store = () => sandbox().service.stores[0];
  const timesPermitted = (id, doc) =>
    store().decide({
      principal: uid("User", id),
      action: uid("Action", "read"),
      resource: uid("Doc", doc),
      context: {},
    }).determiningPolicies.length;

  test.each([
    ["a policy", "file", TEXTS],
    ["a link", "link", TEXTS],
    ["a statement beside a Terraform value", "inline", TRAPS.map((text) => `${text}!`)],
  ])("keeps its meaning in %s", (_, doc, ids) => {
    expect(ids.filter((id) => timesPermitted(id, doc) !== 1)).toEqual([]);
  });

  test("keeps its meaning in a schema", () => {
    expect(JSON.parse(store().schema.text)).toEqual(schema);
  });

  test("stays as it is in names, descriptions and tags", () => {
    const descriptions = [...store().policies.values()].map(({ description }) => description);
    expect(descriptions).toEqual(expect.arrayContaining(NAMES.map((name) => `${name} | ${name}`)));
    expect([store().settings.description, store().tags]).toEqual(["${a} %{b}", { "${k}": "${v}" }]);
  });

  test("keeps every digit of a 64-bit Long", () => {
    const statements = [...store().policies.values()].map(({ statement }) => statement);
    expect(statements).toContainEqual(expect.stringContaining("9223372036854775807 < -9223372036854775808"));
  });

  test("leaves nothing to plan, and no drift", async () => {
    expect(await terraform.plan()).toEqual([]);
    const { json } = await avp(["drift", "--stack", stackFolder, "--format", "json"], ROOT, sandbox().env);
    expect(json).toEqual({ missing: [], changed: [], unmanaged: [], runtimeLinks: {}, valuesUnchecked: [] });
  });
});
