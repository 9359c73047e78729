/** Each Terraform value is an unknown of its own, and synth, `prove --stack` and `diff --stack` agree about it. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { CognitoUserPool } from "@cdktf/provider-aws/lib/cognito-user-pool";
import { DataResource, Fn, TerraformLocal, TerraformVariable } from "cdktf";
import { Policy, PolicyStore } from "../../constructs";
import { Product } from "../harness/product";
import { runSystemCase } from "../harness/system-cases";
import { avpInProcess as avp } from "../support/avp";
import { project, writeFiles } from "../support/files";
import { newStack, storeIn, synth } from "../support/stack";

const forGroup = (id) => `permit (principal in A::Group::"${id}", action, resource);`;
const FILES = {
  "schema/s.cedarschema":
    "namespace A { entity Group; entity User in [Group] { team: String, flag?: Bool }; entity Doc; action Read appliesTo { principal: User, resource: Doc }; }",
  "policies/readers.cedar": forGroup("${readers}"),
  "table.yaml": `
    entities: [{ uid: 'A::User::"u"', attrs: { team: t } }, { uid: 'A::Doc::"d"' }]
    cases: [{ principal: u, action: Read, resource: d, expect: DENY }]`,
};
const product = new Product();
const variable = (stack, name, config = {}) => new TerraformVariable(stack, name, config).stringValue;

function appOf(build, files = {}) {
  const root = project({ ...FILES, ...files });
  return { root, ...synth((stack, app) => build(stack, root, app), join(root, "cdktf.out")) };
}
const withReaders = (valueIn) =>
  appOf((stack, root) => storeIn(stack, root, { values: { readers: valueIn(stack) } }));
const diff = (base, head) =>
  product.avp("diff", join(head.root, "table.yaml"), "--stack", head.folder, "--base", base.folder);

test.each([
  ["fixed texts that differ", "mixed", () => "admins", () => "everyone"],
  ["one fixed text", "same", () => "admins", () => "admins"],
  ["two variables", "mixed", (s) => variable(s, "a"), (s) => variable(s, "b")],
  ["one variable", "same", (s) => variable(s, "a"), (s) => variable(s, "a", { description: "new" })],
  ["a text and a variable", "mixed", () => "admins", (s) => variable(s, "a")],
  [
    "a variable with another default",
    "mixed",
    ...["admins", "everyone"].map((text) => (s) => variable(s, "a", { default: text })),
  ],
  [
    "a local with another value",
    "mixed",
    ...["a", "b"].map((name) => (s) => new TerraformLocal(s, "l", variable(s, name)).asString),
  ],
  [
    "a resource with another input",
    "mixed",
    ...["a", "b"].map(
      (text) => (s) => new DataResource(s, "r", { input: { text } }).getStringAttribute("output.text"),
    ),
  ],
  [
    "an edited user pool's id",
    "same",
    ...["a", "b"].map((name) => (s) => new CognitoUserPool(s, "pool", { name }).id),
  ],
  ["a value that is new each time", "mixed", () => Fn.uuid(), () => Fn.uuid()],
])("a diff of stacks whose value is %s says %s", async (_, verdict, before, after) => {
  expect((await diff(withReaders(before), withReaders(after))).proof.verdict).toBe(verdict);
});

test("an inline policy's values are told apart by their expression, and shown by it", async () => {
  const inline = (...names) =>
    appOf((stack, root) => {
      const groups = names.map((name) => `A::Group::"${variable(stack, name)}"`);
      storeIn(stack, root).addPolicy("p", {
        statement: `permit (principal, action, resource) when { principal in [${groups}] };`,
      });
    });
  expect((await diff(inline("a", "b"), inline("b", "a"))).proof.verdict).toBe("same");
  expect((await diff(inline("a"), inline("b"))).proof).toMatchObject({
    verdict: "mixed",
    gains: [
      {
        entities: expect.arrayContaining([
          expect.objectContaining({ parents: [{ type: "A::Group", id: "${var.b}" }] }),
        ]),
      },
    ],
  });
});

describe("synth and prove --stack", () => {
  async function verdicts(invariant, build, files = {}) {
    const all = { ...files, "claim.cedar": invariant };
    const { root, folder } = appOf((stack, at, app) => build(stack, at, app, {}), all);
    const { invariants } = await product.avp("prove", join(root, "claim.cedar"), "--stack", folder);
    try {
      appOf((stack, at, app) => build(stack, at, app, { invariants: join(at, "claim.cedar") }), all);
      return ["proved", invariants[0].verdict];
    } catch (error) {
      return [/claim is (\w+)/.exec(error.message)?.[1], invariants[0].verdict];
    }
  }
  const ONLY_READERS = 'forbid (principal, action, resource) unless { principal in A::Group::"${readers}" };';
  const withValue = (stack, root, _, props) =>
    storeIn(stack, root, { ...props, values: { readers: variable(stack, "x") } });

  test("refute a claim that another stack breaks with a variable of the same name", async () => {
    const build = (stack, root, app, props) => {
      const [{ policyStoreId }, other] = [withValue(stack, root, app, props), newStack(app, "other")];
      const paths = { schema: join(root, "schema"), policies: join(root, "policies") };
      PolicyStore.fromId(other, "authz", policyStoreId, {
        ...paths,
        values: { readers: variable(other, "x") },
      });
    };
    expect(await verdicts(ONLY_READERS, build)).toEqual(["refuted", "refuted"]);
  });

  test("prove a claim about one variable that two stacks use", async () => {
    const build = (stack, root, app, props) => {
      const readers = variable(stack, "x");
      const store = storeIn(stack, root, { ...props, values: { readers } });
      new Policy(newStack(app, "other"), "again", { store, statement: forGroup(readers) });
    };
    expect(await verdicts(ONLY_READERS, build)).toEqual(["proved", "proved"]);
  });

  test.each([
    ['principal.team == "${readers}"', 'principal.team == "guests"'],
    ['principal has "${readers}"', '!(principal in A::Group::"admins")'],
    ['{ "${readers}": true } has flag', "true"],
  ])("leave undecided a permit on %s", async (permitted, forbidden) => {
    const policy = (effect, condition) => `${effect} (principal, action, resource) when { ${condition} };`;
    const files = { "policies/readers.cedar": policy("permit", permitted) };
    expect(await verdicts(policy("forbid", forbidden), withValue, files)).toEqual(["undecided", "undecided"]);
  });
});

test("a base whose files were edited after its synth is refused", async () => {
  const base = withReaders(() => "admins");
  writeFiles(base.root, { "policies/readers.cedar": forGroup("everyone") });
  await expect(diff(base, base)).rejects.toThrow(/have changed since the base was synthesized/);
});

test("against a commit, a stack's values are the same only while the app's code is", async () => {
  const { root } = appOf((stack, at) => storeIn(stack, at, { values: { readers: "admins" } }), {
    "main.ts": "// admins",
    ".gitignore": "cdktf.out",
  });
  for (const args of [
    ["init", "-q"],
    ["add", "."],
    ["-c", "user.name=t", "-c", "user.email=t@example.com", "commit", "-qm", "base"],
  ])
    execFileSync("git", args, { cwd: root });
  const proof = async () =>
    (await avp(["diff", "--stack", "test", "--base", "HEAD", "--format", "json"], root)).json.proof;
  expect(await proof()).toMatchObject({ verdict: "same" });
  writeFiles(root, { "main.ts": "// everyone" });
  expect(await proof()).toMatchObject({
    verdict: "undecided",
    reasons: [expect.stringMatching(/^main.ts has changed/)],
  });
});

test("no concrete data contradicts a verdict on generated apps", async () => {
  const results = [];
  for (let seed = 20_000; seed < 20_020; seed++) results.push(await runSystemCase(seed, product, project()));
  expect(results.filter(({ falsehood }) => falsehood)).toEqual([]);
  expect(results.map(({ verdict }) => verdict)).toEqual(
    expect.arrayContaining(["same", "proved", "refuted"]),
  );
});
