import { StoreError } from "cdktf-verified-permissions/client";
import fc from "fast-check";
import { toBatches } from "../../client/decide/batches";
import { readRequest } from "../../client/decide/read-question";
import { Vocabulary } from "../../client/vocabulary";
import { schemaJson } from "../harness/memory-store";
import { doc, READ, SCHEMA, staff, user, useStore } from "./fixtures";

const { client, calls, service } = useStore();
const range = (amount, make) => Array.from({ length: amount }, (_, n) => make(n));
const edit = (principal, resource) => ({ principal, action: "Edit", resource });
const allowed = async (questions, options = {}) =>
  (await client(options).decideAll(questions)).map((answer) => answer.allowed);
const sizes = () =>
  calls()
    .map(({ input }) => input.requests?.length ?? 1)
    .sort((a, b) => b - a);
/** How the questions are packed, whether or not a batch is then the cheaper way. */
async function packed(questions) {
  const vocabulary = new Vocabulary(schemaJson(SCHEMA));
  const batches = await toBatches(
    questions.map((each) => readRequest(each, [], vocabulary, () => undefined)),
  );
  return batches.map(({ items }) => items.length).sort((a, b) => b - a);
}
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
  expect(await packed([...filed, ...managed])).toEqual([25, 5, 5, 2, 1, 1]);
});

test("a batch holds at most 1 MB", async () => {
  const large = range(7, (n) => edit(user("ann"), doc(`d${n}`, { note: "é".repeat(150_000) })));
  expect(await packed(large)).toEqual([3, 3, 1]);
});

describe("a batch costs as much as 30 single calls", () => {
  test.each([
    [2, [1, 1]],
    [29, range(29, () => 1)],
    [32, [30, 1, 1]],
  ])("so of %i questions, only a full 30 go as one", async (amount, expected) => {
    await allowed(range(amount, (n) => edit(user("ann"), doc(`d${n}`))));
    expect(sizes()).toEqual(expected);
  });

  test("but batches that are not full take over what single calls could not send in a second", async () => {
    service().limitRates();
    await allowed(range(240, (n) => edit(user(`u${n % 12}`), doc(`d${n}`))));
    expect(sizes()).toEqual([20, 20, ...range(200, () => 1)]);
    expect(calls().filter(({ outcome }) => outcome !== "OK")).toEqual([]);
  });
});

/** Fills up each question's batch, so that the questions really go together. */
async function inFullBatches(questions) {
  const fillers = questions.flatMap(({ principal, entities }, at) =>
    range(29, (n) => ({ ...edit(principal, doc(`filler${at}-${n}`)), entities })),
  );
  return (await allowed([...questions, ...fillers])).slice(0, questions.length);
}

describe("one question never changes another's answer", () => {
  test("by describing an entity differently", async () => {
    const questions = [9, 1, 9, 1].map((level, n) => edit(user("ann", { level }), doc(`d${n}`)));
    expect(await inFullBatches(questions)).toEqual([true, false, true, false]);
    expect(await packed(questions)).toEqual([2, 2]);
  });

  test("by describing what the other only names", async () => {
    const owners = [{ type: "User", id: "bob" }, user("bob", {}, { parents: [staff] })];
    const questions = owners.map((owner, n) => edit(user("ann"), doc(`d${n}`, { owner })));
    expect(await inFullBatches(questions)).toEqual([false, true]);
    expect(await inFullBatches(questions.toReversed())).toEqual([true, false]);
  });

  test("by bringing an entity that a policy names", async () => {
    const audit = { principal: user("ann"), action: "Audit", resource: doc("d") };
    const entities = [{ type: "Settings", id: "all", attrs: { open: true } }];
    expect(await inFullBatches([{ ...audit, entities }, audit])).toEqual([true, false]);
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
    const questions = fc.sample(question, { seed: 5, numRuns: 300 });
    const together = await client().decideAll(questions);
    expect(calls().length).toBeLessThan(questions.length - 50);
    const one = client();
    expect(together).toEqual(await Promise.all(questions.map((each) => one.decide(each))));
    expect(new Set(together.map((answer) => answer.allowed)).size).toBe(2);
  });
});

test("one bad question stops them all before any call", async () => {
  const questions = [edit(user("ann"), doc("d")), edit(user("ann", { level: undefined }), doc("d"))];
  await expect(client().decideAll(questions)).rejects.toThrow("questions[1].principal.attrs: the required");
  expect(calls()).toEqual([]);
});

const fullBatches = (amount) =>
  range(amount * 30, (n) => edit(user(`u${Math.floor(n / 30)}`, { level: 9 }), doc(`d${n}`)));
const two = fullBatches(1).slice(0, 2);

test("jobs that run at once stay within the rate limit together", async () => {
  service().limitRates();
  const shared = client();
  await Promise.all([shared.decideAll(fullBatches(16)), shared.decideAll(fullBatches(16))]);
  expect(calls().map(({ outcome }) => outcome)).toEqual(range(32, () => "OK"));
});

test("a call that hangs holds up no other job", async () => {
  service().inject(({ input }) =>
    input.requests?.[0].principal.entityId === "ann" ? new Promise(() => {}) : undefined,
  );
  const shared = client({ batchesPerSecond: 3, timeoutMs: 4000 });
  const slow = shared.decideAll(range(30, (n) => edit(user("ann"), doc(`d${n}`)))).catch(() => "late");
  const others = shared.decideAll(fullBatches(1)).then(() => "answered");
  expect(await Promise.race([slow, others])).toBe("answered");
});

test.each([
  ["two questions", two],
  ["one batch", fullBatches(1)],
])("a job of %s does not wait for a large job", async (_, small) => {
  const shared = client({ batchesPerSecond: 3 });
  const large = shared.decideAll(fullBatches(40));
  while (calls().length === 0) await new Promise((resolve) => setTimeout(resolve, 20));
  expect(await shared.decideAll(small)).toHaveLength(small.length);
  expect(calls("BatchIsAuthorized").length).toBeLessThan(15);
  service().fail("*", "AccessDeniedException");
  await expect(large).rejects.toThrow(StoreError);
});

test("the event loop runs while many questions are prepared", async () => {
  let ticks = 0;
  const timer = setInterval(() => ticks++, 1);
  const ticksBeforeCall = new Promise((resolve) => {
    const sdk = { send: () => Promise.reject(resolve(ticks) ?? new Error("no store")) };
    allowed(fullBatches(50), { sdk }).catch(() => {});
  });
  expect(await ticksBeforeCall).toBeGreaterThan(2);
  clearInterval(timer);
});

test("throttling is outlasted", async () => {
  service().throttle(4);
  expect(await allowed(two)).toEqual([true, true]);
});

test.each([
  ["fails", () => service().fail("BatchIsAuthorized", "AccessDeniedException"), 30_000],
  ["is silent", () => service().hang("BatchIsAuthorized"), 100],
  ["stays throttled", () => service().throttle(Number.POSITIVE_INFINITY), 100],
])("a store that %s gives no answers, and gets no more batches", async (_, spoil, timeoutMs) => {
  spoil();
  await expect(allowed(fullBatches(5), { timeoutMs, batchesPerSecond: 1 })).rejects.toThrow(StoreError);
  await new Promise((resolve) => setTimeout(resolve, 1200));
  expect(calls().filter(({ input }) => input.requests[0].principal.entityId !== "u0")).toEqual([]);
});

test("a reply with too few results is no answer", async () => {
  const sdk = { send: async () => ({ results: [{ decision: "ALLOW" }] }) };
  await expect(allowed(fullBatches(1), { sdk })).rejects.toThrow("1 results for 30 requests");
});
