import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { avp, run } from "../support/avp";
import { project, ROOT } from "../support/files";

const listing = (folder) => readdirSync(folder, { recursive: true }).sort();

test("avp init writes a model that checks clean, and a table that passes", async () => {
  const folder = project({ "package.json": {} });
  const { status, json } = await avp(["init", "--format", "json"], folder);
  expect(status).toBe(0);
  expect(listing(folder)).toEqual(expect.arrayContaining(json.files));
  expect((await avp(["check", "--format", "json"], folder)).json.diagnostics).toEqual([]);
  expect(await avp(["test"], folder)).toEqual({
    status: 0,
    stdout: expect.stringMatching(/\n16 passed, 0 failed\n$/),
    stderr: "",
  });
});

test("the table of avp init notices every change to its policies", async () => {
  const folder = project();
  await avp(["init"], folder);
  const { status, json } = await avp(["test", "--min-coverage", "100", "--format", "json"], folder);
  expect([status, json.survivors]).toEqual([0, []]);
});

test("avp init writes where --schema and --policies say", async () => {
  const folder = project();
  const flags = ["--schema", "authz/types", "--policies", "authz/rules"];
  expect((await avp(["init", ...flags], folder)).status).toBe(0);
  expect((await avp(["test", ...flags], folder)).status).toBe(0);
  expect(readdirSync(folder).sort()).toEqual(["authz", "test"]);
});

test.each([
  ["a file of the same name", "policies/links.yaml", /something in policies already/],
  ["someone's own policy, which its permits would join", "policies/mine.cedar", /something in policies/],
  ["a file where a folder would go", "schema", /something in schema already/],
  ["a file in the way of the last folder", "test", /could not write test\/decisions/],
])("avp init writes nothing beside %s", async (_, path, message) => {
  const folder = project({ [path]: "mine" });
  const before = listing(folder);
  const { status, stderr } = await avp(["init"], folder);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(listing(folder)).toEqual(before);
  expect(readFileSync(join(folder, path), "utf8")).toBe("mine");
});

test("the README's stack synthesizes over the files of avp init with no warning", async () => {
  const folder = project();
  await avp(["init"], folder);
  const args = ["--import", require.resolve("tsx"), join(ROOT, "examples/first.app.ts")];
  expect(
    await run(process.execPath, args, folder, { TSX_TSCONFIG_PATH: join(ROOT, "tsconfig.json") }),
  ).toMatchObject({ status: 0, stderr: "" });
  expect(readFileSync(join(folder, "cdktf.out/manifest.json"), "utf8")).not.toContain("@cdktf/warn");
});
