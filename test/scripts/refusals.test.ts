import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { avp } from "../support/avp";
import { DEMO_ENTITIES, DEMO_SCHEMA, DEMO_TABLE, demoFiles, project } from "../support/files";

test.each([
  [
    "check --schema nope --format json",
    { error: expect.stringMatching(/nope/), diagnostics: [{ file: "nope" }] },
  ],
  ["diff --format json", { error: expect.stringMatching(/^required option '--base/) }],
  ["test --min-coverage abc --format json", { error: expect.stringMatching(/from 0 to 100/) }],
  ["test --format json --out schema", { error: expect.stringMatching(/could not write/) }],
  ["tset --format=json", { error: expect.stringMatching(/unknown command/) }],
])("avp %s prints an error as JSON", async (line, expected) => {
  const { status, json } = await avp(line.split(" "));
  expect([status, json]).toMatchObject([2, expected]);
});

test.each([
  ["test", DEMO_TABLE],
  ["test", "alias"],
  ["test", "policies/links.yaml"],
  ["types", DEMO_SCHEMA],
  [`report --entities ${DEMO_ENTITIES}`, DEMO_TABLE],
  ["smoke --api http://127.0.0.1:1", DEMO_ENTITIES],
])("avp %s does not write over %s", async (line, out) => {
  const folder = project(demoFiles());
  symlinkSync(DEMO_ENTITIES, join(folder, "alias"));
  const before = readFileSync(join(folder, out), "utf8");
  expect(await avp([...line.split(" "), "--out", out], folder)).toEqual({
    status: 2,
    stdout: "",
    stderr: expect.stringMatching(/--out would replace/),
  });
  expect(readFileSync(join(folder, out), "utf8")).toBe(before);
});

test.each(["json", "markdown"])(
  "results in %s may be written again, even beside the tables",
  async (format) => {
    const folder = project(demoFiles());
    const run = () => avp(["test", "--format", format, "--out", `test/decisions/results.${format}`], folder);
    await run();
    expect(await run()).toMatchObject({ status: 0, stderr: "" });
  },
);
