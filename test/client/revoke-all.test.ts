/** On a fake clock, since the service's rate makes a thousand deletions take 100 seconds. */

import { AuthorizationClient, InputError, PartialError, StoreError } from "cdktf-verified-permissions/client";
import { seedStore } from "../../sandbox/service/seed-store";
import { Service } from "../../sandbox/service/service";
import { ServiceError } from "../../sandbox/service/service-errors";
import { sdkOver } from "../harness/memory-store";
import { load } from "../support/model";
import { doc, POLICIES, SCHEMA, user } from "./fixtures";

jest.mock("node:timers/promises", () => ({
  setTimeout: (ms) => new Promise((resolve) => setTimeout(resolve, ms)),
}));
beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

const { model } = load({ "schema/app.cedarschema": SCHEMA, "policies/all.cedar": POLICIES });

async function settled(promise) {
  let outcome: unknown;
  promise.then(
    (value) => {
      outcome = value;
    },
    (error) => {
      outcome = error;
    },
  );
  while (outcome === undefined) await jest.advanceTimersByTimeAsync(250);
  return outcome;
}

/** Each link is `[template, user, document]`. */
async function storeWith(rows) {
  const service = new Service({}, {});
  const links = rows.map(([template, who, what], n) => ({
    name: `link-${n}`,
    template,
    principal: { type: "App::User", id: who },
    resource: what && { type: "App::Doc", id: what },
  }));
  const { policyStoreId, templateIds } = await seedStore(service, { ...model, links });
  service.calls.length = 0;
  const sdk = sdkOver(service);
  const policies = () => [...service.store(policyStoreId).policies.values()];
  return {
    service,
    ids: Object.fromEntries(templateIds),
    client: new AuthorizationClient({ policyStoreId, schema: model.schema.json, sdk }),
    statics: () => policies().filter(({ templateId }) => !templateId).length,
    left: () => policies().filter(({ templateId }) => templateId),
  };
}
const readers = (amount) =>
  Array.from({ length: amount }, (_, n) => [n % 2 ? "share" : "view", `u${n}`, "d"]);

test("revokeAll removes 1,000 links under throttling, keeps to the rate, and touches nothing else", async () => {
  const { service, client, left, statics } = await storeWith([...readers(1000), ["share", "u1", "other"]]);
  let seen = 0;
  service.inject(() => {
    if (++seen % 7 === 0) throw new ServiceError("ThrottlingException", "Rate exceeded");
  });
  service.limitRates();
  service.lag(2000);
  expect(await settled(client.revokeAll({ resource: doc("d") }))).toHaveLength(1000);
  expect([left().map(({ resource }) => resource.id), statics()]).toEqual([["other"], model.policies.length]);
  const throttled = service.calls.filter(({ outcome }) => outcome === "ThrottlingException").length;
  expect(throttled - Math.floor(seen / 7)).toBeLessThan(20);
  expect(throttled).toBeGreaterThan(140);
});

test("links lists by any part, through every page", async () => {
  const { client, ids } = await storeWith([...readers(120), ["lobby", "u1"], ["ban", "u1", "e"]]);
  const amount = async (filter) => (await settled(client.links(filter))).length;
  expect([
    await amount(),
    await amount({ resource: doc("d") }),
    await amount({ template: ids.view }),
  ]).toEqual([122, 120, 60]);
  expect([await amount({ principal: user("u1") }), await amount({ resource: doc("lobby") })]).toEqual([3, 0]);
  expect(await settled(client.links({ principal: user("u1"), resource: doc("e") }))).toEqual([
    {
      policyId: expect.any(String),
      template: ids.ban,
      effect: "forbid",
      principal: { type: "App::User", id: "u1" },
      resource: { type: "App::Doc", id: "e" },
    },
  ]);
});

test("revokeAll lifts a ban only when its template is named", async () => {
  const { client, ids, left } = await storeWith([
    ["share", "ann", "d"],
    ["lobby", "ann"],
    ["ban", "ann", "e"],
  ]);
  await settled(client.revokeAll({ principal: user("ann") }));
  expect(left().map(({ templateId }) => templateId)).toEqual([ids.ban]);
  await settled(client.revokeAll({ principal: user("ann"), template: ids.ban }));
  expect(left()).toEqual([]);
});

test("revokeAll finds the client's own grant before a list shows it", async () => {
  const { service, client, ids, left } = await storeWith([]);
  service.lag(30_000);
  const granting = client.grant({ template: ids.share, principal: user("ann"), resource: doc("d") });
  const removed = await settled(client.revokeAll({ resource: doc("d") }));
  expect([removed.map(({ policyId }) => policyId), left()]).toEqual([[await granting], []]);
});

test.each([
  [3, 3],
  [Number.POSITIVE_INFINITY, 60],
])(
  "when %d deletions fail, revokeAll names the %d links that are left, and a second call ends the job",
  async (times, amount) => {
    const { service, client, left } = await storeWith(readers(60));
    service.fail("DeletePolicy", "AccessDeniedException", times);
    const error = await settled(client.revokeAll({ resource: doc("d") }));
    expect([error instanceof PartialError, error instanceof StoreError, error.cause.name]).toEqual([
      true,
      true,
      "AccessDeniedException",
    ]);
    expect(error.message).toContain(`${amount} of 60 links are not removed`);
    expect(error.remaining.map(({ policyId }) => policyId).sort()).toEqual(
      left()
        .map(({ id }) => id)
        .sort(),
    );
    service.recover();
    expect([(await settled(client.revokeAll({ resource: doc("d") }))).length, left()]).toEqual([amount, []]);
  },
);

test.each([
  [undefined],
  [{}],
  [{ template: "t" }],
  [{ resource: undefined, principal: user("ann") }],
  [{ resouce: doc("d") }],
])("revokeAll(%j) is refused before any call", async (filter) => {
  const { service, client } = await storeWith([]);
  await expect(client.revokeAll(filter)).rejects.toThrow(InputError);
  expect(service.calls).toEqual([]);
});
