import fc from "fast-check";
import { EmbeddedDecider } from "../../model/decide/embedded";
import { EntityGraph } from "../../model/entities/graph";
import { storeApi } from "../../scripts/aws/aws-calls";
import { StoreDecider } from "../../scripts/smoke/smoke-store";
import { upload, useSandbox } from "../support/live";
import { load } from "../support/model";

const sandbox = useSandbox();

const CONDITIONS = {
  boolean: "principal.v.flag == context.v.flag",
  long: "principal.v.count < context.v.count",
  string: 'principal.v.text == context.v.text || context.v.text like "*é*"',
  entity: "context.v.peer == principal || context.v.peer.v.flag",
  set: "principal.v.list.containsAny(context.v.list)",
  record: "principal.v.inner == context.v.inner",
  optional: "context.v.inner has maybe && context.v.inner.maybe",
  ipaddr: "context.v.address.isInRange(principal.v.address)",
  decimal: "principal.v.price.lessThan(context.v.price)",
  datetime: "principal.v.at < context.v.at",
  duration: "principal.v.span < context.v.span",
  tags: 'principal.hasTag("k") && principal.getTag("k") == context.v.count',
  parents: 'principal in T::Group::"top"',
  literal: 'T::User::"u2".v.flag',
  overflow: "principal.v.count * 4096 > 0",
};

const extension = (fn, arg) => arg.map((text) => ({ __extn: { fn, arg: text } }));
const userId = fc.constantFrom("u0", "u1", "u2", "absent");
const value = fc.record({
  flag: fc.boolean(),
  count: fc.oneof(fc.integer({ min: -2, max: 2 }), fc.maxSafeInteger()),
  text: fc.oneof(fc.constantFrom("", "é", 'a"\\'), fc.string({ unit: "grapheme" })),
  peer: userId.map((id) => ({ __entity: { type: "T::User", id } })),
  list: fc.array(fc.array(fc.nat(1), { maxLength: 2 }), { maxLength: 2 }),
  inner: fc.record({ maybe: fc.boolean() }, { requiredKeys: [] }),
  address: extension("ip", fc.constantFrom("10.0.0.1", "10.0.0.0/8", "::1")),
  price: extension("decimal", fc.constantFrom("-1.5", "0.0001", "12.25")),
  at: extension(
    "datetime",
    fc.constantFrom("2024-01-01", "2024-01-01T01:00:00+0200", "2030-05-06T07:08:09.010Z"),
  ),
  span: extension("duration", fc.constantFrom("-1d", "90m", "1h30m1ms")),
});
const user = fc.record({ v: value, isMember: fc.boolean(), tag: fc.option(fc.integer({ min: -1, max: 1 })) });

test("embedded Cedar and the SDK route agree, for every type of attribute", async () => {
  const { model, errors } = load({
    "schema/s.cedarschema": `namespace T {
      type Values = {
        flag: Bool, count: Long, text: String, peer: User, list: Set<Set<Long>>, inner: { maybe?: Bool },
        address: ipaddr, price: decimal, at: datetime, span: duration
      };
      entity Group in [Group];
      entity User in [Group] { v: Values } tags Long;
      action all;
      action go in [all] appliesTo { principal: User, resource: Group, context: { v: Values } };
    }`,
    "policies/p.cedar": Object.entries(CONDITIONS)
      .map(
        ([name, condition]) =>
          `@id("${name}") permit (principal, action in T::Action::"all", resource) when { ${condition} };`,
      )
      .join("\n"),
  });
  expect(errors).toEqual([]);
  const { policyStoreId, client } = await upload(sandbox(), model);
  const [embedded, live] = [
    new EmbeddedDecider(model),
    await StoreDecider.open(storeApi(client, policyStoreId, 1000), []),
  ];
  const group = { type: "T::Group", id: "team" };
  const timesDeciding = Object.fromEntries(Object.keys(CONDITIONS).map((name) => [name, 0]));
  const numRuns = 250;

  await fc.assert(
    fc.asyncProperty(fc.tuple(user, user, user), userId, value, async (users, id, v) => {
      const graph = new EntityGraph([
        { uid: group, attrs: {}, parents: [{ type: "T::Group", id: "top" }] },
        ...users.map((each, n) => ({
          uid: { type: "T::User", id: `u${n}` },
          attrs: { v: each.v },
          parents: each.isMember ? [group] : [],
          ...(each.tag !== null && { tags: { k: each.tag } }),
        })),
      ]);
      const question = {
        principal: { type: "T::User", id },
        action: { type: "T::Action", id: "go" },
        resource: group,
        context: { v },
      };
      const [here, there] = [embedded.decide(question, graph), await live.decide(question, graph)];
      expect([there.decision, there.by, there.errors.length]).toEqual([
        here.decision,
        here.by,
        here.errors.length,
      ]);
      for (const name of here.by) timesDeciding[name]++;
    }),
    { seed: 2024, numRuns },
  );
  // Agreement means little unless each policy both held and did not.
  expect(Object.entries(timesDeciding).filter(([, times]) => times === 0 || times === numRuns)).toEqual([]);
});
