import { readFileSync } from "node:fs";
import { join } from "node:path";
import { avp } from "../../support/avp";
import { project } from "../../support/files";
import { DEMO, document, ENTITIES, user } from "./fixtures";

const report = (folder, ...args) => avp(["report", ...ENTITIES, "--out", "out/r.html", ...args], folder);
const written = (folder) => readFileSync(join(folder, "out/r.html"), "utf8");

test("it sums the report up, and changes are no findings", async () => {
  const folder = project(DEMO);
  expect(await report(folder)).toEqual({
    status: 0,
    stdout: "Wrote out/r.html: 36 cells, 13 allowed\n",
    stderr: expect.any(String),
  });
  const { status, json } = await report(folder, "--base", "old", "--format", "json");
  expect([status, json]).toEqual([
    0,
    { out: "out/r.html", cells: 36, allowed: 13, errors: 0, gained: 1, lost: 1 },
  ]);
});

test("the same files give the same bytes, wherever they are", async () => {
  const folders = [project(DEMO), project(DEMO)];
  await Promise.all(folders.map((folder) => report(folder)));
  expect(written(folders[0])).toBe(written(folders[1]));
});

const crowd = Array.from({ length: 600 }, (_, n) => [
  user(`u${n}`, "x", 1),
  document(`d${n}`, "x", "y"),
]).flat();

test.each([
  [{ "policies/bad.cedar": "permit (" }, [], "bad.cedar:1"],
  [{}, ["--base", "nowhere"], 'the base "nowhere"'],
  [{ "entities.json": [user("alone", "x", 1)] }, [], "no action applies"],
  [{ "entities.json": crowd }, [], "1,080,000 cells, over the limit"],
])("what it cannot report leaves the old file as it was: %#", async (files, args, message) => {
  const folder = project({ ...DEMO, ...files, "out/r.html": "old" });
  const { status, stderr } = await report(folder, ...args);
  expect([status, written(folder)]).toEqual([2, "old"]);
  expect(stderr).toContain(message);
});
