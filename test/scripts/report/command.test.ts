import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CreatePolicyCommand } from "@aws-sdk/client-verifiedpermissions";
import { parse } from "csv-parse/sync";
import { parseUid } from "../../../model/entities/references";
import { writeWholeInParts } from "../../../scripts/output/write-files";
import { AWKWARD_IDS, awkwardFiles } from "../../analysis/fixtures";
import { avpInProcess as avp } from "../../support/avp";
import { project } from "../../support/files";
import { upload, useSandbox } from "../../support/live";
import { loadDemo } from "../../support/model";
import { DEMO, document, ENTITIES, user } from "./fixtures";

const sandbox = useSandbox({});
const report = (folder, ...args) => avp(["report", ...ENTITIES, "--out", "out/r.html", ...args], folder);
const written = (folder) => readFileSync(join(folder, "out/r.html"), "utf8");

test("report prints its totals, and changes do not make it fail", async () => {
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

test("the same files give the same report, byte for byte, in any folder", async () => {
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
  [
    { "entities.json": crowd },
    [],
    "narrow it with --action, --principal-in or --resource-in, or pass --out FILE.csv",
  ],
  [{}, ["--action", "Raed"], '--action: the schema declares no action "Raed"'],
  [
    {},
    ["--principal-in", "Admin", "--principal-in", 'Role::"Admn"'],
    'no principal of the report is in FinancialApp::Role::"Admn"',
  ],
])("a report that cannot be made leaves the old file as it was: %#", async (files, args, message) => {
  const folder = project({ ...DEMO, ...files, "out/r.html": "old" });
  const { status, stderr } = await report(folder, ...args);
  expect([status, written(folder)]).toEqual([2, "old"]);
  expect(stderr).toContain(message);
});

async function review(files, ...args) {
  const folder = project(files);
  const result = await avp(["report", ...ENTITIES, "--out", "r.CSV", ...args], folder, sandbox().env);
  const [header, ...lines] = parse(readFileSync(join(folder, "r.CSV")), { bom: true });
  return { ...result, header, lines };
}
const inShort = (line) => line.map((field) => field.replace(/^[\w:]+::"(.*)"$/, "$1")).join("|");

test("a CSV review has a header and then the allowed cells alone, with reasons and gains", async () => {
  const { header, lines, stdout } = await review(DEMO, "--base", "old", "--resource-in", "Sales-Dashboard");
  expect(header.join()).toBe(
    "principal,action,resource,context,decision,reason,errors,change,decision before,reason before",
  );
  expect(lines.map(inShort).sort()).toEqual([
    "bob|Delete|Sales-Dashboard||ALLOW|Allowed by admin-full-access||||",
    "bob|Edit|Sales-Dashboard||ALLOW|Allowed by admin-full-access||||",
    "bob|Read|Sales-Dashboard||ALLOW|Allowed by admin-full-access||||",
    "carol|Read|Sales-Dashboard||ALLOW|Allowed by auditor-read-all||||",
    "contractor|Read|Sales-Dashboard||ALLOW|Allowed by contractor-sales-dashboard||gained|DENY|No policy allows it",
  ]);
  expect(stdout).toBe("Wrote r.CSV: 12 cells, 5 allowed, 1 gained, 0 lost\n");
});

test("a CSV review has no limit of cells, and the flags bring a page under its limit", async () => {
  const files = { ...DEMO, "entities.json": [...crowd, user("root", "x", 1, "Admin")] };
  const { lines, stdout } = await review(files);
  expect([lines.length, stdout]).toEqual([1800, "Wrote r.CSV: 1,081,800 cells, 1,800 allowed\n"]);
  const folder = project(files);
  const narrowed = await report(
    folder,
    "--principal-in",
    "Admin",
    "--principal-in",
    "u7",
    "--action",
    "Edit",
  );
  expect(narrowed.stdout).toBe("Wrote out/r.html: 1,200 cells, 600 allowed\n");
  expect(written(folder)).toContain("This report is narrowed to actions in");
});

test("no id becomes a formula, a field or a line of a CSV review", async () => {
  const files = awkwardFiles();
  const ids = [...AWKWARD_IDS, "=1+1", "a;=1+1", '",=1+1'];
  files["entities.json"].push(...ids.slice(-3).map((id) => ({ uid: { type: "A::User", id } })));
  const { lines } = await review(files);
  expect(lines.map(([principal]) => parseUid(principal).id)).toEqual(ids);
  expect(lines.flat().filter((field) => /^[=+\-@\s]|[;\p{Cc}]/u.test(field))).toEqual([]);
});

test("a review that fails part of the way leaves the old file, and no draft", async () => {
  const folder = project({ "r.csv": "old" });
  function* parts() {
    yield "first";
    throw new Error("no more");
  }
  await expect(writeWholeInParts(join(folder, "r.csv"), parts())).rejects.toThrow("no more");
  expect([readdirSync(folder), readFileSync(join(folder, "r.csv"), "utf8")]).toEqual([["r.csv"], "old"]);
});

test("a change that could not be compared is said beside the totals, also with --no-proof", async () => {
  const folder = project({
    ...DEMO,
    "old/policies/gone.cedar": "permit (principal == ?principal, action, resource);",
  });
  expect((await report(folder, "--base", "old", "--no-proof")).stdout).toMatch(
    /1 gained, 1 lost, 1 change not compared\nThese could not be compared.*\n {2}template gone \(removed/,
  );
});

test("--store adds a share that an application made, even to a user whom no file has", async () => {
  const { policyStoreId, ids, client } = await upload(sandbox(), loadDemo().model);
  const templateLinked = {
    policyTemplateId: ids["share-document"],
    principal: { entityType: "FinancialApp::User", entityId: "guest" },
    resource: { entityType: "FinancialApp::Document", entityId: "Payroll" },
  };
  await client.send(new CreatePolicyCommand({ policyStoreId, definition: { templateLinked } }));
  const [without, added] = [await review(DEMO), await review(DEMO, "--store", policyStoreId)].map(
    ({ lines }) => lines.map(inShort),
  );
  expect(added.filter((line) => !without.includes(line))).toEqual([
    expect.stringMatching(/^guest\|Read\|Payroll\|\|ALLOW\|Allowed by .*share-document/),
  ]);
});
