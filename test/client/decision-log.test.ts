import { ann, annsDoc, bob, doc, OWNERS, office } from "./office";

const read = (principal, resource = annsDoc) => ({ principal, action: "Read", resource });

async function logging(options = {}, ...more) {
  const [{ store, ids }, entries] = [await office(OWNERS, ...more), []];
  return {
    store,
    ids,
    entries,
    client: store.client({ onDecision: (entry) => entries.push(entry), ...options }),
  };
}

test("onDecision gets each decision with an id of its own, and no attribute", async () => {
  const { client, entries, ids } = await logging();
  await client.decideAll([read(ann), read(bob)]);
  expect(entries[0]).toEqual({
    requestId: expect.any(String),
    route: null,
    principal: 'App::User::"ann"',
    action: 'App::Action::"Read"',
    resource: 'App::Doc::"plan"',
    decision: "ALLOW",
    determiningPolicies: [ids.owners],
    reason: "allowed",
    decidedBy: "store",
    latencyMs: expect.any(Number),
  });
  expect(entries[1]).toMatchObject({ decision: "DENY", reason: "denied" });
  expect(entries[1].requestId).not.toBe(entries[0].requestId);
});

test("logInputs adds the context and the entities, or says that they are too long", async () => {
  const { client, entries } = await logging({ logInputs: true });
  await client.decideAll([read(bob), read(bob, doc("long", { place: { city: "x".repeat(300_000) } }))]);
  expect(entries[0]).toMatchObject({
    context: {},
    entities: expect.arrayContaining([
      { uid: { type: "App::User", id: "bob" }, attrs: { level: 1 }, parents: [] },
    ]),
  });
  expect(entries[1]).toMatchObject({ inputsOmitted: expect.stringContaining("too long") });
  expect(entries[1]).not.toHaveProperty("entities");
});

test.each([false, true])(
  "a failing policy's error quotes an attribute's value only with logInputs: %s",
  async (logInputs) => {
    const overflow = "permit (principal, action, resource) when { resource.rank * 9223372036854775807 > 0 };";
    const { client, entries } = await logging({ logInputs }, overflow);
    await client.decide(read(ann, doc("d", { rank: 70707 })));
    expect([entries[0].reason, entries[0].detail.includes("70707")]).toEqual(["policy-error", logInputs]);
  },
);

test("a store that gives no answer is logged as an error", async () => {
  const { client, entries, store } = await logging();
  store.service.fail("*", "AccessDeniedException");
  await expect(client.decide(read(ann))).rejects.toThrow("AccessDeniedException");
  expect(entries).toMatchObject([{ decision: "ERROR", reason: "store-unavailable" }]);
});

test.each([
  ["throws", () => JSON.parse("not JSON")],
  ["rejects", () => Promise.reject(new Error("the log is down"))],
  ["never ends", () => new Promise(() => {})],
  ["edits its entry", (entry) => entry.determiningPolicies.pop()],
])("an onDecision that %s changes no answer", async (_, onDecision) => {
  const { client, ids } = await logging({ onDecision });
  expect(await client.decide(read(ann))).toEqual({ allowed: true, policyIds: [ids.owners], errors: [] });
});
