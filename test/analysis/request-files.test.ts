import { avp } from "../support/avp";
import { DEMO_ENTITIES, demoFiles, project } from "../support/files";
import { decide, finding, loadDemo } from "../support/model";

const request = (who, action = "Read") => ({
  principal: `FinancialApp::User::"${who}"`,
  action: `FinancialApp::Action::"${action}"`,
  resource: 'FinancialApp::Document::"Q4-Report-2024"',
  context: {},
});
const ENTITIES = demoFiles()[DEMO_ENTITIES];

test("avp test ALLOW DENY runs each request file as a case, and a wrong one fails by its name", async () => {
  const folder = project({
    ...demoFiles(),
    "entities.json": ENTITIES,
    "ALLOW/alice_reads.json": request("alice"),
    "ALLOW/alice_edits.json": request("alice", "Edit"),
    "DENY/alice_deletes.json": request("alice", "Delete"),
  });
  const { status, json, stderr } = await avp(["test", "ALLOW", "DENY/", "--format", "json"], folder);
  expect([status, stderr]).toEqual([1, ""]);
  expect(json.results.map(({ name, file, expect, passed }) => [name, file, expect, passed])).toEqual([
    ["alice_edits", "ALLOW/alice_edits.json", "ALLOW", false],
    ["alice_reads", "ALLOW/alice_reads.json", "ALLOW", true],
    ["alice_deletes", "DENY/alice_deletes.json", "DENY", true],
  ]);
});

test("request folders are found at any depth and in any case, and tables and entities in them stay what they are", async () => {
  const loaded = loadDemo(
    {
      "t/entities.json": ENTITIES,
      "t/allow/more/list-entities.json": request("alice"),
      "t/deny_requests/entities.json": ENTITIES,
      "t/deny_requests/b.JSON": request("contractor"),
      "t/deny_requests/table.json": { cases: [{ ...request("bob"), expect: "ALLOW" }] },
    },
    {},
    ["t"],
  );
  expect(loaded.diagnostics).toEqual([]);
  expect((await decide(loaded)).map(({ case: each, failure }) => [each.name, each.expect, failure])).toEqual([
    [undefined, "ALLOW", undefined],
    ["list-entities", "ALLOW", undefined],
    ["b", "DENY", undefined],
  ]);
});

test("an IsAuthorized request is decided with the entities that it brings", async () => {
  const principal = { entityType: "FinancialApp::User", entityId: "zoe" };
  const resource = { entityType: "FinancialApp::Document", entityId: "Q4-Report-2024" };
  const zoe = {
    identifier: principal,
    attributes: { department: { string: "IT" }, clearance_level: { long: 1 } },
    parents: [{ entityType: "FinancialApp::Role", entityId: "Admin" }],
  };
  const file = {
    policyStoreId: "s",
    principal,
    action: { actionType: "FinancialApp::Action", actionId: "Edit" },
    resource,
    context: { contextMap: {} },
    entities: { entityList: [zoe, ...JSON.parse(ENTITIES)] },
  };
  const [{ answer }] = await decide(loadDemo({ "ALLOW/a.json": file }, {}, ["ALLOW/a.json"]));
  expect(answer).toEqual({ decision: "ALLOW", by: ["admin-full-access"], errors: [] });
});

test.each([
  ["is not JSON", "DENY/a.json", "{ principal", /not valid JSON/],
  [
    "has a misspelt key",
    "DENY/a.json",
    { ...request("bob"), principal: undefined, principle: "bob" },
    /"principle"/,
  ],
  ["names no action", "DENY/a.json", { ...request("bob"), action: undefined }, /has no action/],
  ["is a list of requests", "DENY/a.json", [request("bob")], /expected a map/],
  ["lies in another folder", "other/a.json", request("bob"), /nothing says which answer/],
])("a request file that %s is an error, and never a passing DENY", (_, file, content, message) => {
  const path = file.startsWith("DENY") ? "DENY" : file;
  expect(loadDemo({ [file]: content }, {}, [path]).errors).toEqual([finding(message, /./, { file })]);
});
