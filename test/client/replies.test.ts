/** Replies that fit the API's model, or arrive as 200, and still say less than usual. */
import { InputError, StoreError } from "cdktf-verified-permissions/client";
import { ann, annsDoc, BAN, changing, OWNERS, office, ref, SHARE } from "./office";

const link = { template: "share", principal: ref(ann), resource: ref(annsDoc) };

async function linked(change = (reply) => reply) {
  const { store, ids } = await office(SHARE, BAN);
  await store.client().grant(link);
  await store.client().grant({ template: "ban", principal: ref(ann) });
  const templates = async () => (await store.client().links()).map(({ template }) => template);
  return { store, ids, templates, client: store.client({ sdk: changing(store, change) }) };
}

const eachListed = (change) => (reply, operation) =>
  operation === "ListPolicies" ? { policies: reply.policies.map(change) } : reply;

test.each([
  ["revokeAll", (client) => client.revokeAll({ principal: ref(ann) })],
  ["links", (client) => client.links()],
  ["revoke", (client) => client.revoke(link)],
])("%s fails on a page with an empty body", async (_, call) => {
  const { client } = await linked((reply, operation) => (operation === "ListPolicies" ? {} : reply));
  await expect(call(client)).rejects.toThrow(StoreError);
});

test.each([
  ["has no effect", ({ effect: _, ...item }) => item],
  [
    "has its slots only at the top",
    (item) => ({
      ...item,
      definition: { templateLinked: { policyTemplateId: item.definition.templateLinked.policyTemplateId } },
    }),
  ],
])("revokeAll removes a share and keeps a ban, where a listed link %s", async (_, change) => {
  const { client, templates, ids } = await linked(eachListed(change));
  await client.revokeAll({ principal: ref(ann) });
  expect(await templates()).toEqual([ids.ban]);
});

test("a template's name works wherever its id does", async () => {
  const { client, templates, ids } = await linked();
  expect(await client.links({ template: "ban" })).toMatchObject([{ template: ids.ban, effect: "forbid" }]);
  await client.revoke(link);
  await client.revokeAll({ template: "ban", principal: ref(ann) });
  expect(await templates()).toEqual([]);
});

test.each(["grant", "revoke", "links", "revokeAll"])(
  "%s refuses text that is no template's name or id",
  async (method) => {
    const error = await (await linked()).client[method]({ ...link, template: "shar" }).catch((each) => each);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/"shar".*"share"/);
  },
);

test("a decision that hangs is asked again within its deadline", async () => {
  const { store, calls } = await office(OWNERS);
  store.service.inject(() => (calls("IsAuthorized") === 1 ? new Promise(() => {}) : undefined));
  const question = { principal: ann, action: "Read", resource: annsDoc };
  expect(await store.client({ timeoutMs: 2000 }).isAllowed(question)).toBe(true);
});

test("a revokeAll of one link does not wait for many grants of other documents", async () => {
  const { client, store } = await linked();
  const grants = Array.from({ length: 25 }, (_, n) =>
    client.grant({ ...link, resource: { type: "Doc", id: `d${n}` } }),
  );
  expect(await client.revokeAll({ resource: ref(annsDoc) })).toHaveLength(1);
  expect(store.service.calls.filter(({ operation }) => operation === "CreatePolicy").length).toBeLessThan(25);
  await Promise.all(grants);
});
