import { VerifiedPermissionsClient } from "@aws-sdk/client-verifiedpermissions";
import { InputError, StoreError } from "cdktf-verified-permissions/client";
import fc from "fast-check";
import { isExtensionText } from "../../client/entities/plain-values";
import { cedar } from "../../model/cedar";
import { CONSTRUCTORS } from "../../model/entities/entity";
import { doc, READ, staff, user, useStore } from "./fixtures";

const { client, calls, service, store } = useStore();
const ask = (changes = {}) => ({ principal: user("ann"), action: READ, resource: doc("d"), ...changes });
const pay = (context) => ask({ action: "Pay", context: { amount: "1.0", ...context } });
const api = (entityType, entityId) => ({ entityType, entityId });
const sent = () => calls()[0].input;

describe("plain objects", () => {
  test("become tagged values and parents, by the schema", async () => {
    const attrs = {
      level: 9007199254740991n,
      home: { city: "Oslo", zip: null },
      tier: { type: "Tier", id: "paid" },
      skills: new Set(["007"]),
      since: new Date(0),
      'custom:odd "name" */': true,
    };
    const parents = new Set([{ type: "Team", id: "ops", parents: [staff] }]);
    const principal = user("ann", attrs, { parents, tags: { "a b": [1, 2n] } });
    expect(await client().decide(ask({ principal }))).toEqual({
      allowed: true,
      policyIds: [store().ids.staff],
      errors: [],
    });
    expect(sent().entities.entityList).toEqual([
      {
        identifier: api("App::User", "ann"),
        attributes: {
          level: { long: 9007199254740991 },
          home: { record: { city: { string: "Oslo" } } },
          tier: { entityIdentifier: api("Shared::Tier", "paid") },
          skills: { set: [{ string: "007" }] },
          since: { datetime: "1970-01-01T00:00:00.000Z" },
          'custom:odd "name" */': { boolean: true },
        },
        parents: [api("Shared::Team", "ops")],
        tags: { "a b": { set: [{ long: 1 }, { long: 2 }] } },
      },
      { identifier: api("Shared::Team", "ops"), attributes: {}, parents: [api("Shared::Team", "staff")] },
    ]);
  });

  test("fill the context", async () => {
    const context = { amount: 9, at: new Date(0), from: "10.0.0.1", within: "1h" };
    expect(await client().isAllowed(pay(context))).toBe(true);
    expect(sent().context.contextMap).toEqual({
      amount: { decimal: "9.0" },
      at: { datetime: "1970-01-01T00:00:00.000Z" },
      from: { ipaddr: "10.0.0.1" },
      within: { duration: "1h" },
    });
    expect(await client().isAllowed(pay({ ...context, amount: 10.5 }))).toBe(false);
  });

  test("may point at each other", async () => {
    const boss = user("boss", { level: 0 });
    const principal = user("ann", { manager: boss }, { parents: [staff] });
    boss.attrs.manager = principal;
    const { policyIds } = await client().decide(ask({ principal }));
    expect(policyIds).toEqual([store().ids["junior-boss"]]);
  });

  test("may be instances of classes", async () => {
    class Attributes {
      level = 1;
      get manager() {
        return user("boss", { level: 0 });
      }
    }
    const principal = { type: "User", id: "ann", attrs: new Attributes(), parents: [staff] };
    expect(await client().isAllowed(ask({ principal }))).toBe(false);
  });

  test("keep keys that JavaScript treats specially", async () => {
    const tags = JSON.parse('{"__proto__": [1], "__type": [2], "constructor": [3]}');
    const attrs = JSON.parse('{"level": 1, "__proto__": "p", "toString": "t"}');
    await client().decide(ask({ principal: { type: "User", id: "ann", attrs, tags } }));
    const [entity] = sent().entities.entityList;
    expect(Object.keys(entity.tags).sort()).toEqual(["__proto__", "__type", "constructor"]);
    expect(Object.keys(entity.attributes).sort()).toEqual(["__proto__", "level", "toString"]);
  });
});

describe("before any call, the client refuses", () => {
  const as = (attrs, more = {}) => ask({ principal: user("ann", attrs, more) });
  const teams = (amount) => Array.from({ length: amount }, (_, n) => ({ type: "Team", id: `t${n}` }));
  const loop = { type: "Team", id: "loop", parents: [] };
  loop.parents.push(loop);

  test.each([
    [as({ level: undefined }), 'question.principal.attrs: the required attribute "level" is missing'],
    [as({ level: null }), '"level" is missing'],
    [ask({ principal: { type: "User", id: "ann" } }), '"level" is missing'],
    [as({ manager: { type: "User", id: "m", attrs: {} } }), "principal.attrs.manager.attrs: the required"],
    [as({ levle: 1 }), 'did you mean "level"?'],
    [as({ level: "1" }), "must be a Long"],
    [as({ level: 1.5 }), "must be a Long, not 1.5"],
    [as({ level: Number.NaN }), "must be a Long, not NaN"],
    [as({ level: 2 ** 53 }), "too large to be passed on exactly"],
    [as({ level: 2n ** 53n + 1n }), "9007199254740993 is too large"],
    [as({ skills: "go" }), "must be a Set<String>"],
    [as({ skills: new Array(1) }), "must be a String, not nothing"],
    [as({ tier: { type: "Tier", id: "gold" } }), '"gold" is not among the ids'],
    [as({ manager: doc("d") }), "must be a App::User"],
    [as({ since: new Date(Number.NaN) }), '"Invalid Date" is no datetime'],
    [as({ raw: { __entity: { city: "x" } } }), "Cedar reserves the name __entity"],
    [as({}, { parent: [staff] }), 'did you mean "parents"?'],
    [as({}, { parents: [doc("d")] }), "cannot be in a App::Doc"],
    [as({}, { parents: teams(100) }), "has 100 ancestors"],
    [as({}, { parents: [loop] }), "is among its own ancestors"],
    [as({}, { tags: new Map([["a", [1]]]) }), "expected a map of tags"],
    [as({ manager: user("ann", { level: 2 }) }), 'describes App::User::"ann" in two ways'],
    [ask({ resource: doc("d", { locked: true }), entities: [doc("d")] }), "in two ways"],
    [ask({ principal: user("") }), "an entity id of 1 to 612 characters"],
    [ask({ principal: user(7) }), "question.principal.id: expected text"],
    [ask({ principal: "ann" }), "expected an entity"],
    [ask({ resource: user("bob") }), 'the resource of "Read" cannot be a App::User'],
    [ask({ resource: { type: "Doc", id: "d" } }), "write it in full: App::Doc or Shared::Doc"],
    [ask({ resource: doc("d", { note: "é".repeat(500_000) }) }), "a whole call may take 1,000,000"],
    [ask({ action: "Eidt" }), 'did you mean "Edit"?'],
    [ask({ action: "Read" }), 'write it in full: App::Action::"Read" or Shared::Action::"Read"'],
    [ask({ action: "all" }), "names no single action"],
    [ask({ action: "\u001b[2J" }), "\\u{1b}[2J"],
    [ask({ action: "Pay" }), 'question.context: the required attribute "amount" is missing'],
    [ask({ contxt: {} }), 'did you mean "context"?'],
    [pay({ amount: 0.1 + 0.2 }), "is no decimal"],
    [pay({ from: "10.0.0" }), "is no ipaddr"],
    [undefined, "question: expected a map"],
  ])("bad question %#", async (question, message) => {
    const error = await client()
      .isAllowed(question)
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(message);
    expect(error.message).not.toContain("\n");
    expect(calls()).toEqual([]);
  });

  test.each([
    [{ policyStoreId: undefined }, "options.policyStoreId"],
    [{ timeoutMs: 0 }, "options.timeoutMs"],
    [{ timeout: 10 }, 'did you mean "timeoutMs"?'],
    [{ schema: "schema/app.json" }, "avp types"],
    [{ schema: undefined }, "avp types"],
  ])("the options %j", (options, message) => {
    expect(() => client(options)).toThrow(message);
  });
});

test.each([
  ["ipaddr", /^((0|1|01|255|256)\.){2,3}(0|9)(\/(0|08|32|33))?$|^(f|::|0:|::1\.2\.3\.4){1,3}(\/12[89]|%a)?$/],
  ["decimal", /^-?(\d{0,2}|92233720368547[678])\.?(580[6-9]|\d{0,5})$/],
  ["datetime", /^202[34]-(02|12|13)-(00|28|29|31)(T2[34]:[56]0:[56]0(\.\d{2,3})?(Z|[+-]2[34][56]0)?)?$/],
  ["duration", /^-?((\d{1,2}|10675199116[78])?(d|h|m|s|ms)){0,3}$/],
])("the client and Cedar accept the same %s values", (name, pattern) => {
  const verdicts = fc.sample(fc.stringMatching(pattern), { seed: 5, numRuns: 400 }).map((arg) => {
    const context = { value: { __extn: { fn: CONSTRUCTORS[name], arg } } };
    const isValid = cedar((engine) => engine.checkParseContext({ context })).type === "success";
    expect([arg, isExtensionText(name, arg)]).toEqual([arg, isValid]);
    return isValid;
  });
  expect(new Set(verdicts).size).toBe(2);
});

describe("the store's answer", () => {
  const failure = (options = {}) =>
    client(options)
      .isAllowed(ask())
      .catch((error) => error);

  test("is a denial when a forbid fails beside a permit", async () => {
    const principal = user("ann", { manager: { type: "User", id: "boss" } }, { parents: [staff] });
    expect(await client().decide(ask({ principal }))).toEqual({
      allowed: false,
      policyIds: [store().ids.staff],
      errors: [expect.stringContaining("boss")],
    });
    expect(await client().isAllowed(ask({ principal, entities: [user("boss")] }))).toBe(true);
  });

  test("is told apart from a failure, which keeps its cause", async () => {
    expect(await client().decide(ask())).toEqual({ allowed: false, policyIds: [], errors: [] });
    service().fail("IsAuthorized", "AccessDeniedException");
    const error = await failure();
    expect(error).toBeInstanceOf(StoreError);
    expect(error.cause.name).toBe("AccessDeniedException");
  });

  test("must hold a decision", async () => {
    expect((await failure({ sdk: { send: async () => ({}) } })).message).toContain("holds no decision");
  });

  test("has a deadline", async () => {
    service().hang("IsAuthorized");
    const error = await failure({ timeoutMs: 50 });
    expect(error).toBeInstanceOf(StoreError);
    expect(error.message).toContain("no answer within 50 ms");
  });

  test("has a deadline while credentials are sought", async () => {
    const sdk = new VerifiedPermissionsClient({ credentials: () => new Promise(() => {}) });
    expect((await failure({ sdk, timeoutMs: 50 })).cause.name).toBe("TimeoutError");
  });
});

test("a principal may be only named where entities describes it, and nowhere else", async () => {
  const question = { principal: { type: "User", id: "ann" }, action: "Edit", resource: doc("d") };
  expect(await client().isAllowed({ ...question, entities: [user("ann", { level: 9 })] })).toBe(true);
  await expect(client().isAllowed({ ...question, entities: [user("bob")] })).rejects.toThrow(
    'question.principal.attrs: the required attribute "level" is missing',
  );
});

test("an attribute may hold actions", async () => {
  const ask = (id) =>
    client().isAllowed({
      principal: user("ann", { may: [{ type: "App::Action", id }] }),
      action: "Edit",
      resource: doc("d"),
    });
  expect([await ask("Edit"), await ask("all"), await ask("Audit")]).toEqual([true, true, false]);
  await expect(ask("Eidt")).rejects.toThrow(/may\[0\].*declares no action/);
});
