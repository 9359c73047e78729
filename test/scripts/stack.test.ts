/** `--stack` and `--value`: the commands see what a stack really deploys. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TerraformVariable } from "cdktf";
import { PolicyStore } from "../../constructs";
import { avpInProcess as avp, avp as avpAsChild } from "../support/avp";
import { project } from "../support/files";
import { useSandbox } from "../support/live";
import { storeIn, synth } from "../support/stack";
import { describeWithTerraform, Terraform } from "../support/terraform";

const FILES = {
  "schema/s.cedarschema":
    "namespace A { entity Group; entity User in [Group]; entity Doc; action Read appliesTo { principal: User, resource: Doc }; }",
  "policies/staff.cedar":
    'permit (principal in A::Group::"${pool}|staff", action, resource) unless { resource == A::Doc::"${other}" };',
  "policies/share.cedar": "permit (principal == ?principal, action, resource == ?resource);",
  "policies/links.yaml":
    "cy: { template: share, principal: 'A::User::\"${pool}|cy\"', resource: 'A::Doc::\"memo\"' }",
  "test/decisions/entities.json": JSON.stringify([
    { uid: { type: "A::User", id: "${pool}|ann" }, parents: [{ type: "A::Group", id: "${pool}|staff" }] },
    ...["${pool}|bob", "${pool}|cy"].map((id) => ({ uid: { type: "A::User", id } })),
    { uid: { type: "A::Doc", id: "memo" } },
  ]),
  "test/decisions/t.csv":
    "principal,action,resource,expect\n${pool}|ann,Read,memo,ALLOW\n${pool}|bob,Read,memo,DENY\n${pool}|cy,Read,memo,ALLOW\n",
  "test/invariants/staff-only.cedar":
    'forbid (principal, action, resource) unless { principal in A::Group::"${pool}|staff" || principal == A::User::"${pool}|cy" };',
};

function synthesized(build) {
  const folder = project(FILES);
  return { ...synth((stack) => build(stack, folder), join(folder, "cdktf.out")), root: folder };
}

/** The paths in a stack are from where its app ran, which here is the repository. */
const inStack = ({ root, folder }, ...args) =>
  avp([...args.map((arg) => arg.replace("@", root)), "--stack", folder]);

test("files with placeholders pass with no value, and with one that needs escaping", async () => {
  const folder = project(FILES);
  for (const value of [[], ["--value", 'pool=a"b\\*']]) {
    expect(await avp(["test", ...value], folder)).toMatchObject({ status: 0 });
    expect(await avp(["prove", "--declared-links", ...value], folder)).toMatchObject({ status: 0 });
  }
  const { json } = await avp(
    ["explain", "p1|ann", "Read", "memo", "--value", "pool=p1", "--format", "json"],
    folder,
  );
  expect(json.decision).toBe("ALLOW");
  const base = project({
    ...FILES,
    "policies/staff.cedar": FILES["policies/staff.cedar"].replace("${pool}", "p1"),
  });
  expect(await avp(["diff", "--base", base, "--strict", "--value", "pool=p1"], folder)).toMatchObject({
    status: 0,
  });
  expect(await avp(["diff", "--base", base, "--value", "pool=p2"], folder)).toMatchObject({ status: 1 });
});

describe("an inline policy that permits everyone", () => {
  const stack = synthesized((scope, folder) =>
    storeIn(scope, folder, { values: { pool: "p1" } }).addPolicy("open", {
      statement: "permit (principal, action, resource);",
    }),
  );

  test("fails the table and the proof, and shows in explain, report and check", async () => {
    const tested = await inStack(stack, "test", "@/test/decisions");
    expect(tested).toMatchObject({ status: 1, stdout: expect.stringMatching(/ALLOW by open[\s\S]*--stack/) });
    const proved = await inStack(stack, "prove", "@/test/invariants", "--declared-links", "--format", "json");
    expect(proved.json.invariants).toMatchObject([{ verdict: "refuted" }]);
    const reported = await inStack(
      stack,
      "report",
      "@/test/decisions",
      "--out",
      "@/r.html",
      "--format",
      "json",
    );
    expect(reported.json).toMatchObject({ cells: 3, allowed: 3 });
    expect((await inStack(stack, "check")).stdout).toContain("2 policies, 1 template, 1 link");
  });

  test("shows in a diff against another synthesized stack", async () => {
    const before = synthesized((scope, folder) => storeIn(scope, folder, { values: { pool: "p1" } }));
    const { json } = await inStack(
      stack,
      "diff",
      "@/test/decisions",
      "--base",
      before.folder,
      "--format",
      "json",
    );
    expect(json.proof.verdict).toBe("wider");
  });

  test("draws a warning without --stack", async () => {
    const paths = ["--schema", join(stack.root, "schema"), "--policies", join(stack.root, "policies")];
    const { status, stderr } = await avp(["test", join(stack.root, "test/decisions"), ...paths], undefined, {
      CDKTF_OUTPUT: stack.outdir,
    });
    expect([status, stderr]).toEqual([0, expect.stringMatching(/1 inline policy[\s\S]*--stack test/)]);
  });
});

test("--stack chooses one of several stores by its construct path", async () => {
  const stack = synthesized((scope, folder) => {
    storeIn(scope, folder);
    new PolicyStore(scope, "second", { schema: join(folder, "schema") }).addPolicy("p", {
      statement: "forbid (principal, action, resource);",
    });
  });
  const check = (name) => avp(["check", "--stack", name], undefined, { CDKTF_OUTPUT: stack.outdir });
  expect(await check("test")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--stack test/authz"),
  });
  expect((await check("test/second")).stdout).toContain("1 policy, 0 templates");
});

describeWithTerraform("values that Terraform fills", () => {
  const sandbox = useSandbox();

  test("are escaped, read back by the commands, and pulled as placeholders", async () => {
    const stack = synthesized((scope, folder) => {
      const pool = new TerraformVariable(scope, "pool", { default: 'eu_1"x' }).stringValue;
      storeIn(scope, folder, { values: { pool } });
    });
    expect(await inStack(stack, "test", "@/test/decisions")).toMatchObject({ status: 0 });
    const terraform = new Terraform(sandbox(), stack.folder);
    await terraform.apply();
    // The command blocks while Terraform reads the state, and Terraform needs the sandbox of this process.
    const live = (...args) => avpAsChild([...args, "--stack", stack.folder], undefined, sandbox().env);
    const tables = join(stack.root, "test/decisions");
    expect(await live("smoke", tables, "--wait", "0")).toMatchObject({
      status: 0,
      stdout: expect.stringContaining("3 passed, 0 failed"),
    });
    expect(await live("smoke", tables, "--wait", "0", "--value", "pool=other")).toMatchObject({ status: 1 });
    expect(await live("drift")).toMatchObject({ status: 0, stdout: expect.stringContaining("No drift") });
    const explained = await live(
      "explain",
      'eu_1"x|ann',
      "Read",
      "memo",
      "--table",
      tables,
      "--format",
      "json",
    );
    expect(explained.json.decision).toBe("ALLOW");

    const out = join(stack.root, "pulled");
    await live("pull", "--out", out, "--value", 'pool=eu_1"x');
    expect(readFileSync(join(out, "policies/staff.cedar"), "utf8")).toMatch(
      /"\$\{pool\}\|staff".*"\$\{other\}"/,
    );
    expect(readFileSync(join(out, "policies/links.yaml"), "utf8")).toContain("${pool}|cy");

    writeFileSync(
      join(stack.root, "policies/staff.cedar"),
      FILES["policies/staff.cedar"].replace("|staff", "|all"),
    );
    expect(await live("drift")).toMatchObject({ status: 1 });
  });
});
