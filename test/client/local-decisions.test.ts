import { setTimeout as sleep } from "node:timers/promises";
import { localCase, localClient, warmUp } from "../harness/local-cases";
import { ann, annsDoc, BAN, bob, changing, OWNERS, office, ref, SHARE, skipSeconds } from "./office";

afterEach(() => jest.restoreAllMocks());

const question = (principal, action, resource = annsDoc) => ({ principal, action, resource });
const annReads = question(ann, "Read");

async function warm(statements, options = {}) {
  const setup = await office(...statements);
  const { client, decidedBy } = localClient(setup.store, options);
  await warmUp(setup.store, client, annReads);
  const ask = async (each = annReads) => `${await client.isAllowed(each)} by ${decidedBy()}`;
  return { ...setup, client, ask };
}

const FAILING = 'when { principal.team == "x" };';

test.each([
  ["a forbid applies", [OWNERS, SHARE, "forbid (principal, action, resource);"], annReads, "false by local"],
  [
    "a policy fails",
    [OWNERS, SHARE, `permit (principal, action, resource) ${FAILING}`],
    annReads,
    "false by local",
  ],
  ["a permit applies, and no ban could", [OWNERS, SHARE, BAN], annReads, "true by local"],
  ["no permit applies, and no share could", [OWNERS, SHARE, BAN], question(bob, "Edit"), "false by local"],
  ["a ban could apply", [OWNERS, BAN], question(ann, "Edit"), "true by store"],
  ["a share could apply", [OWNERS, SHARE], question(bob, "Read"), "false by store"],
  [
    "a permit template could fail",
    [OWNERS, `permit (principal == ?principal, action, resource) ${FAILING}`],
    annReads,
    "true by store",
  ],
])(
  "where %s, the copy answers only if no link could change the answer",
  async (_, statements, asked, expected) => {
    expect(await (await warm(statements)).ask(asked)).toBe(expected);
  },
);

test("a local answer is the store's own, with the same policy ids", async () => {
  const { client, store, ids } = await warm([OWNERS]);
  expect(await client.decideAll([annReads])).toEqual([
    { allowed: true, policyIds: [ids.owners], errors: [] },
  ]);
  expect(await client.decide(annReads)).toEqual(await store.client().decide(annReads));
});

test("a link that another process makes or removes counts from the next decision", async () => {
  const { ask, store, ids } = await warm([OWNERS, SHARE, BAN]);
  const policyId = await store.link({ template: ids.share, principal: ref(bob), resource: ref(annsDoc) });
  await store.link({ template: ids.ban, principal: ref(ann) });
  expect([await ask(question(bob, "Read")), await ask(question(ann, "Edit"))]).toEqual([
    "true by store",
    "false by store",
  ]);
  await store.call("DeletePolicy", { policyId });
  expect(await ask(question(bob, "Read"))).toBe("false by store");
});

test("the client's own ban counts at once, though its template is newer than the copy", async () => {
  const { ask, store, client } = await warm([OWNERS]);
  await client.grant({
    template: await store.add("forbid (principal == ?principal, action, resource);"),
    principal: ref(ann),
  });
  expect(await ask()).toBe("false by store");
});

test("the copy of a frozen process ages too", async () => {
  const { ask, store, ids } = await warm([OWNERS]);
  await store.call("DeletePolicy", { policyId: ids.owners });
  expect(await ask()).toBe("true by local");
  skipSeconds(30);
  expect(await ask()).toBe("false by store");
});

test("a copy's age runs from the start of its read", async () => {
  const { store } = await office(OWNERS);
  const sdk = changing(store, (reply, operation) => (operation === "GetSchema" && skipSeconds(20)) || reply);
  const { client, decidedBy } = localClient(store, { sdk });
  await warmUp(store, client, annReads);
  store.service.hang("ListPolicies");
  skipSeconds(10);
  await client.decide(annReads);
  expect(decidedBy()).toBe("store");
  store.service.recover();
});

test("a quiet process never reads a copy", async () => {
  const { store, calls } = await office(OWNERS);
  const { client } = localClient(store);
  for (let n = 0; n < 100; n++, skipSeconds(2)) await client.decide(annReads);
  expect([calls("IsAuthorized"), calls("ListPolicies")]).toEqual([100, 0]);
});

test("a busy process refreshes its copy before it expires", async () => {
  const { ask, calls } = await warm([OWNERS]);
  const answers = new Set();
  for (let second = 0; second < 60; second++, skipSeconds(1), await sleep(1))
    for (let n = 0; n < 5; n++) answers.add(await ask());
  expect([...answers]).toEqual(["true by local"]);
  expect(calls("GetSchema")).toBeLessThanOrEqual(4);
});

test.each([
  ["is refused", (store) => store.service.fail("ListPolicies", "AccessDeniedException")],
  ["is throttled", (store) => store.service.throttle(Number.POSITIVE_INFINITY, "BatchGetPolicy")],
  ["hangs", (store) => store.service.hang("GetSchema")],
  [
    "keeps changing",
    (store) =>
      store.service.inject(({ operation }) => (operation === "ListPolicies" ? store.add(OWNERS) : undefined)),
  ],
])("while the read of the copy %s, the store answers, and no decision waits", async (fault, spoil) => {
  const { store, calls } = await office(OWNERS);
  spoil(store);
  const warn = jest.spyOn(process, "emitWarning").mockImplementation(() => {});
  const { client } = localClient(store, { timeoutMs: 2000 });
  for (let n = 0; n < 60; n++) expect(await client.isAllowed(annReads)).toBe(true);
  expect([calls("IsAuthorized"), calls("ListPolicyTemplates") > 0]).toEqual([60, true]);
  expect(warn).toHaveBeenCalledTimes(fault === "is refused" ? 1 : 0);
  store.service.recover();
});

test("local decisions agree with the store's, for generated policies, templates and links", async () => {
  const cases = [];
  for (let seed = 0; seed < 8; seed++) cases.push(await localCase(seed));
  expect(cases.flatMap(({ differences }) => differences)).toEqual([]);
  for (const kind of ["allowed", "denied", "failed"])
    expect(cases.some(({ local }) => local[kind] > 0)).toBe(true);
});
