import { StoreError } from "cdktf-verified-permissions/client";
import fc from "fast-check";
import { doc, READ, staff, user, useStore } from "./fixtures";

const { client, calls, service } = useStore();
const range = (amount, make) => Array.from({ length: amount }, (_, n) => make(n));
const edit = (principal, resource) => ({ principal, action: "Edit", resource });
const allowed = async (questions, options = {}) =>
  (await client(options).decideAll(questions)).map((answer) => answer.allowed);
const sizes = () =>
  calls()
    .map(({ input }) => input.requests?.length ?? 1)
    .sort((a, b) => b - a);
const owned = (n) => doc(`d${n}`, { owner: user(`o${n}`, {}, { parents: n % 3 ? [] : [staff] }) });

test("no questions need no call", async () => {
  expect(await client().decideAll([])).toEqual([]);
  expect(calls()).toEqual([]);
});

test("questions share a principal or a resource, 30 to a call, and keep their order", async () => {
  const pairs = range(61, (n) => [edit(user("ann"), owned(n)), edit(user(`u${n}`, { level: n }), doc("d"))]);
  expect(await allowed(pairs.flat())).toEqual(range(61, (n) => [n % 3 === 0, n > 5]).flat());
  expect(sizes()).toEqual([30, 30, 30, 30, 1, 1]);
});

test("a batch holds at most 100 entities of the resources' type, and of the principals'", async () => {
  const folders = (n, amount) => range(amount, (m) => doc(`f${n}-${m}`, { note: "x" }));
  const filed = range(12, (n) => edit(user("ann"), doc(`d${n}`, { related: folders(n, n ? 19 : 150) })));
  const managed = range(27, (n) => {
    const manager = user(`a${n}`, { manager: user(`b${n}`, { manager: user(`c${n}`) }) });
    return edit(user(`u${n}`, { manager, level: 9 }), doc("d"));
  });
  expect(await allowed([...filed, ...managed])).toEqual([
    ...range(12, () => false),
    ...range(27, () => true),
  ]);
  expect(sizes()).toEqual([25, 5, 5, 2, 1, 1]);
});

test("a batch holds at most 1 MB", async () => {
  await allowed(range(7, (n) => edit(user("ann"), doc(`d${n}`, { note: "é".repeat(150_000) }))));
  expect(sizes()).toEqual([3, 3, 1]);
});

describe("one question never changes another's answer", () => {
  test("by describing an entity differently", async () => {
    const questions = [9, 1, 9, 1].map((level, n) => edit(user("ann", { level }), doc(`d${n}`)));
    expect(await allowed(questions)).toEqual([true, false, true, false]);
    expect(sizes()).toEqual([2, 2]);
  });

  test("by describing what the other only names", async () => {
    const owners = [{ type: "User", id: "bob" }, user("bob", {}, { parents: [staff] })];
    const questions = owners.map((owner, n) => edit(user("ann"), doc(`d${n}`, { owner })));
    expect(await allowed(questions)).toEqual([false, true]);
    expect(await allowed(questions.toReversed())).toEqual([true, false]);
  });

  test("by bringing an entity that a policy names", async () => {
    const audit = { principal: user("ann"), action: "Audit", resource: doc("d") };
    const entities = [{ type: "Settings", id: "all", attrs: { open: true } }];
    expect(await allowed([{ ...audit, entities }, audit])).toEqual([true, false]);
  });

  test("in random mixes", async () => {
    const pick = fc.constantFrom;
    const team = pick(staff, { type: "Team", id: "ops" }, { type: "Team", id: "ops", parents: [staff] });
    const person = (...ids) =>
      fc
        .tuple(pick(...ids), pick(0, 9), fc.array(team, { maxLength: 1 }))
        .map(([id, level, parents]) => user(id, { level }, { parents }));
    const other = (id) =>
      pick({ type: "User", id }, user(id, { level: 0 }), user(id, {}, { parents: [staff] }));
    const question = fc
      .tuple(person("a", "b"), other("boss"), pick(READ, "Edit"), pick(..."uvwxyz"), other("owner"))
      .map(([principal, manager, action, id, owner]) => ({
        principal: { ...principal, attrs: { ...principal.attrs, manager } },
        action,
        resource: doc(id, { owner }),
      }));
    const questions = fc.sample(question, { seed: 5, numRuns: 150 });
    const together = await client().decideAll(questions);
    expect(calls().length).toBeLessThan(questions.length - 50);
    expect(together).toEqual(await Promise.all(questions.map((each) => client().decide(each))));
    expect(new Set(together.map((answer) => answer.allowed)).size).toBe(2);
  });
});

test("one bad question stops them all before any call", async () => {
  const questions = [edit(user("ann"), doc("d")), edit(user("ann", { level: undefined }), doc("d"))];
  await expect(client().decideAll(questions)).rejects.toThrow("questions[1].principal.attrs: the required");
  expect(calls()).toEqual([]);
});

const pairs = (amount) => range(amount * 2, (n) => edit(user(`u${n >> 1}`, { level: 9 }), doc(`d${n}`)));

test("calls at once stay within the rate limit together", async () => {
  service().limitRates();
  const shared = client();
  await Promise.all([shared.decideAll(pairs(25)), shared.decideAll(pairs(25))]);
  expect(calls().map(({ outcome }) => outcome)).toEqual(range(50, () => "OK"));
});

test("a slow call holds up no other", async () => {
  service().inject(({ input }) => (input.requests?.length === 3 ? new Promise(() => {}) : undefined));
  const shared = client({ batchesPerSecond: 2, timeoutMs: 4000 });
  const slow = shared.decideAll(range(3, (n) => edit(user("ann"), doc(`d${n}`)))).catch(() => "late");
  const others = shared.decideAll(pairs(2)).then(() => "answered");
  expect(await Promise.race([slow, others])).toBe("answered");
});

test("throttling is outlasted", async () => {
  service().throttle(4);
  expect(await allowed(pairs(1))).toEqual([true, true]);
});

test.each([
  ["fails", () => service().fail("BatchIsAuthorized", "AccessDeniedException"), 30_000],
  ["is silent", () => service().hang("BatchIsAuthorized"), 100],
  ["stays throttled", () => service().throttle(Number.POSITIVE_INFINITY), 100],
])("a store that %s gives no answers, and gets no more batches", async (_, spoil, timeoutMs) => {
  spoil();
  await expect(allowed(pairs(5), { timeoutMs, batchesPerSecond: 1 })).rejects.toThrow(StoreError);
  await new Promise((resolve) => setTimeout(resolve, 1200));
  expect(calls().filter(({ input }) => input.requests[0].principal.entityId !== "u0")).toEqual([]);
});

test("a reply with too few results is no answer", async () => {
  const sdk = { send: async () => ({ results: [{ decision: "ALLOW" }] }) };
  await expect(allowed(pairs(1), { sdk })).rejects.toThrow("1 results for 2 requests");
});
