import { createHash } from "node:crypto";
import { CreatePolicyCommand } from "@aws-sdk/client-verifiedpermissions";
import { InputError, StoreError } from "cdktf-verified-permissions/client";
import { conflict } from "../../sandbox/service/service-errors";
import { doc, user, useStore } from "./fixtures";

const { client, calls, service, store } = useStore();
const link = (template = "share", who = "ann", what = "d") => ({
  template: store().ids[template],
  principal: user(who),
  resource: template === "lobby" ? undefined : doc(what),
});
const stored = () =>
  [...service().store(store().policyStoreId).policies.values()].filter((p) => p.templateId);
const ids = () => stored().map(({ id }) => id);
const mayEdit = (id = "d") =>
  client().isAllowed({ principal: user("ann"), action: "Edit", resource: doc(id) });

function linkElsewhere(policyTemplateId = store().ids.share) {
  const principal = { entityType: "App::User", entityId: "ann" };
  const resource =
    policyTemplateId === store().ids.share ? { entityType: "App::Doc", entityId: "d" } : undefined;
  const definition = { templateLinked: { policyTemplateId, principal, resource } };
  return store().client.send(new CreatePolicyCommand({ policyStoreId: store().policyStoreId, definition }));
}

afterEach(() => {
  const permitted =
    /^(CreatePolicy|DeletePolicy|GetPolicy|GetPolicyTemplate|ListPolicyTemplates|ListPolicies|IsAuthorized)$/;
  expect(calls().filter(({ operation }) => !permitted.test(operation))).toEqual([]);
});

test("a grant opens access, and a revoke closes it", async () => {
  const id = await client().grant(link());
  expect([ids(), await mayEdit()]).toEqual([[id], true]);
  await client().revoke(link());
  expect([ids(), await mayEdit()]).toEqual([[], false]);
});

test("a link's name is the same in every release", async () => {
  await client().grant(link());
  const key = `["${store().ids.share}",["App::User","ann"],["App::Doc","d"]]`;
  expect(stored()[0].name).toBe(`name/link-${createHash("sha256").update(key).digest("hex")}`);
});

describe.each([0, 60_000])("with %i ms of lag", (lag) => {
  beforeEach(() => service().lag(lag));

  test("grants in a row and at once, from several clients, make one link", async () => {
    // A link that is there already has to be read before it counts.
    service().lag(Math.min(lag, 300));
    const given = await Promise.all([1, 2, 3, 4].map(() => client().grant(link())));
    given.push(await client().grant({ ...link(), principal: { type: "App::User", id: "ann" } }));
    expect([...new Set(given)]).toEqual(ids());
  });

  test("the last of a run of grants and revokes holds", async () => {
    for (const step of ["revoke", "grant", "revoke", "revoke", "grant", "revoke", "grant"]) {
      await client()[step](link());
      expect(stored()).toHaveLength(step === "grant" ? 1 : 0);
    }
  });
});

test("a grant after a revoke holds while lists still show the old link", async () => {
  await client().grant(link());
  service().lag(60_000);
  await client().revoke(link());
  const id = await client().grant(link());
  expect(ids()).toEqual([id]);
});

test("changes of one link through one client apply in the order asked", async () => {
  const shared = client();
  service().throttle(1, "CreatePolicy");
  await Promise.all([shared.grant(link()), shared.revoke(link())]);
  expect(ids()).toEqual([]);
});

test("a revoke removes every matching link, on any page, and no other", async () => {
  const others = [link("view"), link("share", "bob"), link("share", "ann", "e"), link("lobby")];
  const kept = await Promise.all(others.map((each) => client().grant(each)));
  await Promise.all([client().grant(link()), linkElsewhere(), linkElsewhere(), linkElsewhere()]);
  const sdk = {
    send: (command, options) => {
      if (command.input.maxResults) command.input.maxResults = 1;
      return store().client.send(command, options);
    },
  };
  await client({ sdk }).revoke(link());
  expect(ids().sort()).toEqual(kept.sort());
});

test("a template with one slot is linked and unlinked", async () => {
  await Promise.all([client().grant(link("lobby")), linkElsewhere(store().ids.lobby)]);
  expect(await mayEdit("lobby")).toBe(true);
  await client().revoke(link("lobby"));
  expect(ids()).toEqual([]);
});

test("a slot that is left out is an error, and no wildcard", async () => {
  await client().grant(link());
  const half = { ...link(), resource: undefined };
  await expect(client().revoke(half)).rejects.toThrow("link.resource: the template has this slot");
  await expect(client().grant(half)).rejects.toThrow("Invalid Parameter: resource");
  await expect(client().revoke({ template: store().ids.share })).rejects.toThrow(InputError);
  expect(stored()).toHaveLength(1);
});

test("a conflict that names no link is not taken for a grant", async () => {
  service().fail("CreatePolicy", "ConflictException", 1);
  const id = await client().grant(link());
  expect(ids()).toEqual([id]);
  service().fail("CreatePolicy", "ConflictException");
  expect(await client().grant(link())).toBe(id);
  await expect(client({ timeoutMs: 300 }).grant(link("view"))).rejects.toThrow(StoreError);
});

test("a conflict with a simultaneous write is tried again, and the id in it is not believed", async () => {
  let left = 2;
  service().inject(({ operation }) => {
    if (/^(Create|Delete)/.test(operation) && left-- > 0) throw conflict("busy", "POLICY", "someone-else");
  });
  expect([await client().grant(link())]).toEqual(ids());
  left = 2;
  await client().revoke(link());
  expect(ids()).toEqual([]);
});

test("a role that may not get policies confirms its link from the list", async () => {
  service().fail("GetPolicy", "AccessDeniedException");
  const id = await client().grant(link());
  expect(await client().grant(link())).toBe(id);
});

test("many grants stay within the rate limit", async () => {
  service().limitRates();
  const shared = client();
  await Promise.all(Array.from({ length: 15 }, (_, n) => shared.grant(link("share", `u${n}`))));
  expect(calls("CreatePolicy").map(({ outcome }) => outcome)).toEqual(Array(15).fill("OK"));
});

test("a failure never passes for success", async () => {
  await expect(client().grant({ ...link(), template: "gone".padEnd(22, "0") })).rejects.toThrow(
    "ResourceNotFoundException",
  );
  await expect(client({ policyStoreId: "gone" }).revoke(link())).rejects.toThrow(StoreError);
  service().hang("ListPolicies");
  await expect(client({ timeoutMs: 100 }).revoke(link())).rejects.toThrow("no answer within 100 ms");
});

test("an action cannot fill a slot", async () => {
  await expect(client().grant({ ...link(), principal: { type: "App::Action", id: "Edit" } })).rejects.toThrow(
    "link.principal: expected an entity, found an action",
  );
  expect(calls()).toEqual([]);
});
