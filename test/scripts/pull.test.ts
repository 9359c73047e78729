import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import {
  CreatePolicyCommand,
  CreatePolicyStoreCommand,
  CreatePolicyTemplateCommand,
  PutSchemaCommand,
} from "@aws-sdk/client-verifiedpermissions";
import fc from "fast-check";
import { PolicyStore } from "../../constructs";
import { toStem } from "../../scripts/pull/pulled-statements";
import { AVP, avpInProcess as avp } from "../support/avp";
import { DEMO_SCHEMA, demoFiles, project, ROOT, writeFiles } from "../support/files";
import { upload, useSandbox } from "../support/live";
import { load, loadDemo } from "../support/model";
import { synth } from "../support/stack";
import { describeWithTerraform, Terraform } from "../support/terraform";

const sandbox = useSandbox();
const pull = (id, out, ...args) =>
  avp(["pull", "--store", id, "--out", out, "--format", "json", ...args], ROOT, sandbox().env);
const drift = (id, out) =>
  avp(
    ["drift", "--store", id, "--schema", join(out, "schema"), "--policies", join(out, "policies")],
    ROOT,
    sandbox().env,
  );
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(folder.length + 1))
    .sort();
const forUser = (id) => `permit (principal == FinancialApp::User::"${id}", action, resource);`;

/** A store as people click it together: prose for names, none at all, and copies. */
async function consoleStore() {
  const client = sandbox().client();
  const settings = {
    validationSettings: { mode: "STRICT" },
    description: "Made by hand",
    deletionProtection: "ENABLED",
    tags: { Team: "a" },
  };
  const { policyStoreId } = await client.send(new CreatePolicyStoreCommand(settings));
  const send = (Command, input) => client.send(new Command({ policyStoreId, ...input }));
  await send(PutSchemaCommand, { definition: { cedarJson: demoFiles()[DEMO_SCHEMA] } });
  for (const [statement, description] of [
    [`// by hand\r\n${forUser("a")}\r\n`, 'Let "A" do ${anything}'],
    [forUser("b"), undefined],
    [forUser("b"), undefined],
    [`@id("same") ${forUser("c")}`, undefined],
    [`@id("same") ${forUser("d")}`, undefined],
    [`@id("../../up") ${forUser("e")}`, undefined],
    [forUser("f"), "../../../escape"],
    ['permit (principal, action, resource) when { principal.department == "g\u0301" };', "CON"],
    [
      "forbid (principal, action, resource) when { principal.clearance_level == 9223372036854775807 };",
      "/abs",
    ],
  ]) {
    await send(CreatePolicyCommand, { definition: { static: { statement, description } } });
  }
  for (const description of ["Share one", "Share another"]) {
    const { policyTemplateId } = await send(CreatePolicyTemplateCommand, {
      statement: "permit (principal == ?principal, action, resource);",
      description,
    });
    const principal = {
      entityType: "FinancialApp::User",
      entityId: description.endsWith("one") ? "007" : 'x": #y',
    };
    await send(CreatePolicyCommand, { definition: { templateLinked: { policyTemplateId, principal } } });
  }
  return policyStoreId;
}

test("pull gives a store that we deployed its original file names", async () => {
  const { policyStoreId } = await upload(sandbox(), load(ROOT).model);
  const out = project();
  await pull(policyStoreId, out);
  for (const [path, text] of Object.entries(demoFiles())) {
    if (/^policies.*\.cedar$/.test(path)) expect(readFileSync(join(out, path), "utf8")).toBe(text);
  }
});

test("a store from the console gets readable names inside the folder, and drift is then clean", async () => {
  const [id, parent] = [await consoleStore(), project()];
  const out = join(parent, "a/b/out");
  expect((await pull(id, out)).status).toBe(0);
  const names = [
    "abs",
    "escape",
    "let-a-do-anything",
    "permit-b",
    "permit-b-2",
    "policy",
    "same",
    "same-2",
    "share-another",
    "share-one",
    "up",
  ];
  const expected = [
    "adopt.json",
    "policies/links.yaml",
    "schema/schema.json",
    ...names.map((name) => `policies/${name}.cedar`),
  ];
  expect(filesIn(parent)).toEqual(expected.map((path) => `a/b/out/${path}`).sort());
  expect(readFileSync(join(out, "policies/let-a-do-anything.cedar"), "utf8")).toBe(
    `// by hand\n@description("Let \\"A\\" do \${anything}")\n${forUser("a")}\n`,
  );
  expect(load(out).errors).toEqual([]);
  expect(await drift(id, out)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^No drift/) });
});

test("a pulled store with no schema, policies or validation shows no drift", async () => {
  const { policyStoreId } = await sandbox()
    .client()
    .send(new CreatePolicyStoreCommand({ validationSettings: { mode: "OFF" } }));
  const out = project();
  expect((await pull(policyStoreId, out)).json.props).toMatchObject({ validation: "OFF", allowEmpty: true });
  expect((await drift(policyStoreId, out)).status).toBe(0);
});

test("pull warns of a scope that Terraform cannot import as it is", async () => {
  const { model } = loadDemo({ "policies/accent.cedar": forUser("e\u0301") });
  const { stderr } = await pull((await upload(sandbox(), model)).policyStoreId, project());
  expect(stderr).toMatch(/adoption will replace accent with a copy/);
});

test("no pulled name leads outside the folder, or to a file that is passed over", () => {
  const piece = fc.oneof(
    fc.constantFrom("..", "/", "\\", ".", "C:", "~", "nul", "node_modules", ".git", "\0", "a"),
    fc.string({ unit: "binary" }),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      for (const segment of toStem(pieces.join("")).split("/")) {
        expect(segment).toMatch(/^(?!(nul|node_modules)$)[^./\\:~\0]+$/);
        expect(Buffer.byteLength(segment)).toBeLessThan(245);
      }
    }),
    { seed: 4, numRuns: 500 },
  );
});

test("pull overwrites nothing without --force, and with it keeps the files that are not the model's", async () => {
  const { policyStoreId } = await upload(sandbox(), load(ROOT).model);
  const [out, outside] = [
    project({ "policies/old.cedar": forUser("old"), "policies/README.md": "ours" }),
    project({ "kept.cedar": "mine" }),
  ];
  symlinkSync(join(outside, "kept.cedar"), join(out, "policies/admin-full-access.cedar"));
  const before = filesIn(out);
  expect(await pull(policyStoreId, out)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/would be overwritten/),
  });
  expect(filesIn(out)).toEqual(before);

  await pull(policyStoreId, out, "--force", "--skip-links");
  expect(filesIn(out)).toContain("policies/README.md");
  expect(readFileSync(join(outside, "kept.cedar"), "utf8")).toBe("mine");
  expect((await drift(policyStoreId, out)).stdout).toMatch(/1 link made at run time.*\nNo drift/);
});

test("a pull that fails halfway writes nothing", async () => {
  const { policyStoreId } = await upload(sandbox(), load(ROOT).model);
  sandbox().service.fail("GetPolicyTemplate", "AccessDeniedException");
  const out = project();
  expect([(await pull(policyStoreId, out)).status, readdirSync(out)]).toEqual([2, []]);
});

test.each([
  ["SIGINT", {}],
  ["SIGTERM", { "new/out/policies/old.cedar": forUser("old") }],
])("%s while pull writes ends it by that signal, and leaves the folder as it was", async (signal, files) => {
  const { policyStoreId } = await upload(sandbox(), load(ROOT).model);
  const folder = project({
    ...files,
    "interrupt.js": `const fs = require("fs"), write = fs.writeFileSync;
      fs.writeFileSync = (...args) => { write(...args); process.kill(process.pid, "${signal}"); };`,
  });
  const before = readdirSync(folder, { recursive: true });
  const args = ["-r", "./interrupt.js", AVP, "pull", "--store", policyStoreId, "--out", "new/out", "--force"];
  const child = spawn(process.execPath, args, { cwd: folder, env: { ...process.env, ...sandbox().env } });
  expect(await once(child, "exit")).toEqual([null, signal]);
  expect(readdirSync(folder, { recursive: true })).toEqual(before);
});

describeWithTerraform("adoption", () => {
  test("creates and destroys nothing, keeps every id, and then lets the store change as any other", async () => {
    const [id, out, outdir] = [await consoleStore(), project(), project()];
    const { props } = (await pull(id, out)).json;
    const synthesize = (more = {}) =>
      synth((stack) => new PolicyStore(stack, "authz", { ...props, ...more }), outdir);
    const { service } = sandbox();
    const store = service.store(id);
    const contents = () => [
      [...store.policies.keys()].sort(),
      [...store.templates.keys()].sort(),
      { ...store.settings, dates: 0 },
      store.tags,
    ];
    const before = contents();

    expect(synthesize({ deletionProtection: undefined }).warnings).toEqual([
      expect.stringMatching(/deletionProtection comes from the adopted store/),
    ]);
    const terraform = new Terraform(sandbox(), synthesize().folder);
    service.calls.length = 0;
    await terraform.apply();
    expect(service.calls.filter(({ operation }) => /^(Create|Delete)/.test(operation))).toEqual([]);
    expect(contents()).toEqual(before);
    expect((await drift(id, out)).status).toBe(0);
    synthesize({ adopt: undefined });
    expect(await terraform.plan()).toEqual([]);

    writeFiles(out, { "policies/permit-b.cedar": forUser("z"), "policies/escape.cedar": undefined });
    expect(synthesize).toThrow(
      /"escape" has been removed[\s\S]*"permit-b" has been changed[\s\S]*remove the adopt prop/,
    );
    synthesize({ adopt: undefined });
    await terraform.apply();
    expect((await drift(id, out)).status).toBe(0);
  });
});
