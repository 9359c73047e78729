/** Links that no file declares: those of a live store, by `--store`, and those of a table. */
import { CreatePolicyCommand } from "@aws-sdk/client-verifiedpermissions";
import { parseLive } from "../../analysis/drift/live-store";
import { findRuntimeLinks } from "../../analysis/drift/runtime-links";
import { LOG_MODEL, sampleLine } from "../harness/sample-log";
import { avpInProcess } from "../support/avp";
import { project } from "../support/files";
import { upload, useSandbox } from "../support/live";
import { load } from "../support/model";

const SHARE = LOG_MODEL["policies/share.cedar"];
const ANN_MEMO = { template: "share", principal: 'App::User::"ann"', resource: 'App::Doc::"memo"' };
const NAME = 'share(App::User::"ann", App::Doc::"memo")';
const DECLARED = { "policies/links.yaml": { declared: ANN_MEMO } };
const renamed = (text) => ({ "policies/share.cedar": undefined, "policies/viewer.cedar": text });

describe("matching a store's links with the files", () => {
  const link = (id, type = "App::User") => ({
    id,
    templateId: "T",
    principal: { type, id: "ann" },
    resource: { type: "App::Doc", id: "memo" },
  });
  const modelWith = (changes) => changes && load({ ...LOG_MODEL, ...changes }).model;
  const find = (head, base, links = [link("L")], deployed = []) => {
    const templates = [parseLive({ id: "T", text: SHARE, description: "share" })];
    const found = findRuntimeLinks(
      { id: "S", templates, links },
      new Map(deployed),
      modelWith(head),
      modelWith(base),
    );
    return {
      head: found.links.map(({ template }) => template),
      base: found.baseLinks.map(({ template }) => template),
      warnings: found.warnings,
    };
  };
  const MOVED = renamed(`@movedFrom("share") ${SHARE.replace("Read", "Edit")}`);

  test.each([
    ["a run-time link is on both sides", {}, {}, ["share"], ["share"]],
    ["a declared link is not added again", DECLARED, undefined, [], []],
    ["a link that the change stops declaring is not kept as a run-time one", {}, DECLARED, [], []],
    ["a link follows @movedFrom", MOVED, {}, ["viewer"], ["share"]],
    ["a template under another name is found by its meaning", renamed(SHARE), undefined, ["viewer"], []],
    [
      "a change that renames a template without @movedFrom loses its links",
      renamed(SHARE),
      {},
      [],
      ["share"],
    ],
    [
      "a template that the base lacks has links only today",
      {},
      { "policies/share.cedar": undefined },
      ["share"],
      [],
    ],
  ])("%s", (_, head, base, inHead, inBase) => {
    expect(find(head, base)).toEqual({ head: inHead, base: inBase, warnings: [] });
  });

  test("a second copy of a declared link outlives the declaration, and a link in Terraform's state is not an application's", () => {
    expect(find({}, DECLARED, [link("L"), link("M")])).toMatchObject({ head: ["share"], base: [] });
    expect(find({}, undefined, [link("L")], [["L", "old"]]).head).toEqual([]);
  });

  test.each([
    [
      "whose template the files lack",
      { "policies/share.cedar": undefined },
      "App::User",
      0,
      /left out: the files have no such template/,
    ],
    [
      "whose template now has other slots",
      { "policies/share.cedar": SHARE.replace(" == ?resource", "") },
      "App::User",
      0,
      /other slots/,
    ],
    ["to a type that the schema lacks", {}, "App::Robot", 1, /can match no request/],
  ])("a link %s draws a warning", (_, head, type, added, warning) => {
    const found = find(head, undefined, [link("L", type)]);
    expect([found.head.length, found.warnings]).toEqual([added, [expect.stringMatching(warning)]]);
  });
});

const ENTITIES = [
  { uid: 'App::User::"ann"', attrs: { level: 0, team: "sales" } },
  { uid: 'App::User::"bob"', attrs: { level: 9, team: "sales" } },
  { uid: 'App::Doc::"memo"', attrs: { rank: 2, owner: 'App::User::"bob"' } },
];
const sandbox = useSandbox({});
const avp = (args, folder) => avpInProcess(args, folder, sandbox().env);
const base = project({ ...LOG_MODEL, "e.json": ENTITIES });

describe("--store", () => {
  let [store, policyId] = [[], ""];
  beforeAll(async () => {
    const { policyStoreId, ids, client } = await upload(sandbox(), load(base).model);
    const slots = {
      principal: { entityType: "App::User", entityId: "ann" },
      resource: { entityType: "App::Doc", entityId: "memo" },
    };
    const definition = { templateLinked: { policyTemplateId: ids.share, ...slots } };
    ({ policyId } = await client.send(new CreatePolicyCommand({ policyStoreId, definition })));
    store = ["--store", policyStoreId];
  });
  const withLog = (changes = {}) =>
    project({
      ...LOG_MODEL,
      ...changes,
      "e.json": ENTITIES,
      "a.log": sampleLine("r", { level: 0, allowedBy: [policyId] }),
    });

  test("explain allows what a run-time link allows, names the link in the log, and only reads the store", async () => {
    sandbox().service.calls.length = 0;
    expect(
      (await avp(["explain", "ann", "Read", "memo", "--entities", "e.json", ...store], base)).stdout,
    ).toContain(`ALLOW by ${NAME}`);
    const { stdout } = await avp(["explain", "--log", "a.log", "--request", "r", ...store], withLog());
    expect(stdout).toContain(`by ${policyId}, the run-time link ${NAME}.\n\nann Read memo: ALLOW by ${NAME}`);
    expect(sandbox().service.calls.filter(({ operation }) => !/^(List|Get)/.test(operation))).toEqual([]);
  });

  test.each([[["--entities", "e.json"]], [["--log", "a.log"]]])(
    "diff %j lists what an edited template takes from its links",
    async (source) => {
      const diff = (changes) =>
        avp(
          ["diff", "--base", base, "--no-proof", "--format", "json", ...source, ...store],
          withLog(changes),
        );
      const { json } = await diff({ "policies/share.cedar": SHARE.replace("Read", "Edit") });
      expect(json.lost).toMatchObject([
        { principal: ANN_MEMO.principal, action: 'App::Action::"Read"', by: [NAME] },
      ]);
      expect((await diff({})).status).toBe(0);
    },
  );
});

describe("a table with a link of its own", () => {
  const row = (principal, action, expect) => ({ principal, action, resource: "memo", expect });
  const tableOf = (entities, ...cases) => ({ entities, links: { own: ANN_MEMO }, cases });

  test.each([
    ["in a file", "e.json", []],
    ["in the table", ENTITIES, []],
    ["given by --entities", "missing.json", ["--entities", "e.json"]],
  ])("the explain line that test prints sees the link, with entities %s", async (_, entities, flags) => {
    const folder = project({
      ...LOG_MODEL,
      "e.json": ENTITIES,
      "t.yaml": tableOf(entities, row("ann", "Read", "DENY")),
    });
    const [line] = /(?<=avp )explain .*/.exec((await avp(["test", "t.yaml", ...flags], folder)).stdout);
    expect((await avp(line.split(" "), folder)).stdout).toMatch(/^ann Read memo: ALLOW by own\n/);
  });

  test("smoke skips only the case that the link decides", async () => {
    const cases = [row("ann", "Read", "ALLOW"), row("ann", "Edit", "DENY"), row("bob", "Read", "ALLOW")];
    const folder = project({
      ...LOG_MODEL,
      "t.yaml": tableOf(ENTITIES, ...cases),
      "only.yaml": tableOf(ENTITIES, cases[0]),
    });
    const { policyStoreId } = await upload(sandbox(), load(base).model);
    const smoke = (table) => avp(["smoke", table, "--store", policyStoreId, "--wait", "0"], folder);
    expect(await smoke("t.yaml")).toEqual({
      status: 0,
      stdout: expect.stringMatching(/\n2 passed, 0 failed\n$/),
      stderr: expect.stringMatching(/skipping 1 case, from t.yaml:\d+: the table's own links/),
    });
    expect(await smoke("only.yaml")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("no case is left"),
    });
  });
});
