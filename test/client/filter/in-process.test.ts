import { InputError, StoreError } from "cdktf-verified-permissions/client";
import { ann, annsDoc, BAN, bob, changing, doc, OWNERS, office, ref, SHARE, skipSeconds } from "../office";

afterEach(() => jest.restoreAllMocks());

const memo = doc("memo", {}, [{ type: "Folder", id: "inner", parents: [{ type: "Folder", id: "outer" }] }]);
const readable = (client, more = {}) =>
  client.filter({ principal: ann, action: "Read", resourceType: "Doc", ...more });
const listed = async (client, more = {}) => {
  const { matches } = await readable(client, more);
  return [annsDoc, memo].filter((each) => matches(each)).map(({ id }) => id);
};

test.each([
  ["none", []],
  ["all", ['permit (principal in App::Group::"staff", action, resource);']],
  ["some", [OWNERS]],
  ["none", [OWNERS, 'forbid (principal == App::User::"ann", action, resource);']],
  [
    "none",
    [
      "permit (principal, action, resource);",
      'forbid (principal, action, resource) when { principal.team == "x" };',
    ],
  ],
])("a filter's kind is %s under %j", async (kind, statements) => {
  const { store } = await office(...statements);
  expect((await readable(store.client())).kind).toBe(kind);
});

test("a filter's condition is the JSON that the manual documents", async () => {
  const { store } = await office(
    '@id("low") permit (principal, action, resource in App::Folder::"f") when { resource.rank < principal.level };',
  );
  const rank = { op: "attribute", name: "rank", operands: [{ op: "row" }] };
  expect(JSON.parse(JSON.stringify(await readable(store.client())))).toEqual({
    kind: "some",
    condition: {
      op: "and",
      operands: [
        { op: "within", term: { op: "row" }, type: "App::Folder", ids: ["f"], policy: "low" },
        { op: "holds", term: { op: "<", operands: [rank, { op: "value", value: 1 }] }, policy: "low" },
      ],
    },
  });
});

test("a row for which a forbid fails is hidden, as decide denies it", async () => {
  const { store } = await office(OWNERS, "forbid (principal, action, resource) when { resource.secret };");
  const { matches } = await readable(store.client());
  const owned = (attrs) => doc("d", { owner: ref(ann), ...attrs });
  expect([{}, { secret: true }, { secret: false }].map((attrs) => matches(owned(attrs)))).toEqual([
    false,
    false,
    true,
  ]);
});

describe("links", () => {
  test("a link of the user's group to an outer folder counts, in both directions", async () => {
    const { store, ids } = await office(OWNERS, SHARE);
    await store.link({
      template: ids.share,
      principal: ref(ann.parents[0]),
      resource: ref({ type: "Folder", id: "outer" }),
    });
    expect(await listed(store.client())).toEqual(["plan", "memo"]);
    const { matches } = await store
      .client()
      .filter({ principalType: "User", action: "Read", resource: memo });
    expect([matches(ann), matches(bob)]).toEqual([true, false]);
  });

  test("a ban hides the rows of the action that it names, and no others", async () => {
    const { store, ids } = await office(OWNERS, BAN);
    await store.link({ template: ids.ban, principal: ref(ann) });
    expect([await listed(store.client()), await listed(store.client(), { action: "Edit" })]).toEqual([
      ["plan"],
      [],
    ]);
  });

  test("the client's own grant and revoke count at once, while the store's lists lag", async () => {
    const { store, ids } = await office(SHARE);
    const [client, link] = [
      store.client(),
      { template: ids.share, principal: ref(ann), resource: ref(memo) },
    ];
    await store.link({ ...link, resource: ref(annsDoc) });
    expect(await listed(client)).toEqual(["plan"]);
    store.service.lag(60_000);
    await client.grant(link);
    await client.revoke({ ...link, resource: ref(annsDoc) });
    expect(await listed(client)).toEqual(["memo"]);
  });

  test("links that the application passes take the place of the store's, and none is listed", async () => {
    const { store, ids } = await office(SHARE);
    await store.link({ template: ids.share, principal: ref(ann), resource: ref(annsDoc) });
    const links = [{ template: "share", principal: ref(ann), resource: ref(memo) }];
    expect(await listed(store.client(), { links })).toEqual(["memo"]);
    expect(store.service.calls.filter(({ input }) => input.filter?.policyType === "TEMPLATE_LINKED")).toEqual(
      [],
    );
    expect(await listed(store.client(), { links: await store.client().links() })).toEqual(["plan"]);
  });

  test("a ban whose template is newer than the copy counts as soon as it is listed", async () => {
    const { store } = await office("permit (principal, action, resource);", SHARE);
    const client = store.client();
    await readable(client, { principal: bob });
    const template = await store.add("forbid (principal == ?principal, action, resource);");
    await store.link({ template, principal: ref(ann) });
    expect(await listed(client)).toEqual([]);
  });
});

describe("the policy copy", () => {
  test("a warm filter makes no call, and another process's changes count after maxPolicyAgeSeconds", async () => {
    const { store, ids } = await office(OWNERS, SHARE);
    const link = await store.link({ template: ids.share, principal: ref(ann), resource: ref(memo) });
    const client = store.client({ maxPolicyAgeSeconds: 100 });
    await listed(client);
    for (const policyId of [link, ids.owners]) await store.call("DeletePolicy", { policyId });
    store.service.calls.length = 0;
    expect([await listed(client), store.service.calls]).toEqual([["plan", "memo"], []]);
    skipSeconds(100);
    expect(await listed(client)).toEqual([]);
  });

  test("a refresh fetches only the texts that changed", async () => {
    const { store, calls } = await office(OWNERS, SHARE);
    const client = store.client();
    await listed(client);
    skipSeconds(30);
    await listed(client);
    expect([calls("BatchGetPolicy"), calls("GetPolicyTemplate"), calls("ListPolicyTemplates")]).toEqual([
      1, 1, 4,
    ]);
  });

  test("a forbid that a paged listing skips during a deploy is found by the second listing", async () => {
    const { store, ids } = await office(OWNERS, '@id("stop") forbid (principal, action, resource);');
    let listings = 0;
    const sdk = changing(store, (reply, operation) =>
      operation === "ListPolicies" && ++listings === 1
        ? { policies: reply.policies.filter(({ policyId }) => policyId !== ids.stop) }
        : reply,
    );
    expect(await listed(store.client({ sdk }))).toEqual([]);
  });

  test("policies that never stop changing give a StoreError", async () => {
    const { store } = await office(OWNERS);
    const sdk = changing(store, async (reply, operation) =>
      operation === "ListPolicies" && (await store.add(OWNERS)) ? reply : reply,
    );
    await expect(readable(store.client({ sdk }))).rejects.toThrow("kept changing while they were read");
  });

  test.each(["ListPolicies", "ListPolicyTemplates", "BatchGetPolicy", "GetPolicyTemplate", "GetSchema"])(
    "%s that fails or comes back empty gives a StoreError, and never a list",
    async (spoilt) => {
      const { store } = await office(OWNERS, BAN);
      const sdk = changing(store, (reply, operation) => (operation === spoilt ? {} : reply));
      await expect(readable(store.client({ sdk }))).rejects.toThrow(StoreError);
      store.service.fail(spoilt, "AccessDeniedException");
      await expect(readable(store.client())).rejects.toThrow(`could not call ${spoilt}`);
    },
  );

  test("a copy that is too old is not used while the store is down, and the next filter tries again", async () => {
    const { store } = await office(OWNERS);
    const client = store.client();
    await listed(client);
    store.service.fail("*", "AccessDeniedException");
    skipSeconds(30);
    await expect(readable(client)).rejects.toThrow(StoreError);
    store.service.recover();
    expect(await listed(client)).toEqual(["plan"]);
  });
});

test.each([
  [{ resource: memo }, "question: exactly one side must be open"],
  [{ resourceType: "Dok" }, "question.resourceType"],
  [{ resourceType: "Folder" }, "question.resourceType"],
  [{ links: [{ template: "shar", principal: ref(ann) }] }, 'no template with the id or the name "shar"'],
  [{ links: [{ template: "share", principal: ref(ann) }] }, "question.links[0].resource"],
])("a filter question with %j is an InputError", async (more, message) => {
  const { store } = await office(SHARE);
  const error = await readable(store.client(), more).catch((each) => each);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
});

test("matches refuses a row of another type", async () => {
  const { matches } = await readable((await office(OWNERS)).store.client());
  expect(() => matches(bob)).toThrow("this filter is for a Doc, and this is a User");
});
