import { VerifiedPermissions } from "@aws-sdk/client-verifiedpermissions";
import {
  ALICE_READS,
  doc,
  FORBID_ALL,
  invalidAt,
  newStore,
  PERMIT_ALL,
  refusal,
  SHARE,
  user,
  useSandbox,
} from "./fixtures";

const the = useSandbox();
const OFF = { validationSettings: { mode: "OFF" } } as const;
const STATEMENT = "/definition/static/statement";
const times = <T>(length: number, make: (index: number) => T) =>
  Array.from({ length }, (_, index) => make(index));

describe("stores", () => {
  test("the ARN has no region, and another region does not see the store", async () => {
    const { id, arn } = await newStore(the.avp);
    expect(arn).toBe(`arn:aws:verifiedpermissions::123456789012:policy-store/${id.policyStoreId}`);
    const elsewhere = new VerifiedPermissions({ endpoint: the.sandbox.endpoint, region: "eu-west-1" });
    await expect(elsewhere.getPolicyStore(id)).rejects.toMatchObject(
      refusal("ResourceNotFoundException", 404, {
        resourceType: "POLICY_STORE",
        resourceId: id.policyStoreId,
      }),
    );
    elsewhere.destroy();
  });

  test.each([
    [{}, "/validationSettings"],
    [{ validationSettings: { mode: "LAX" } }, "/validationSettings/mode"],
    [{ ...OFF, description: "x".repeat(151) }, "/description"],
    [{ ...OFF, clientToken: "no spaces" }, "/clientToken"],
  ])("the request %j is refused at %s", async (input, path) => {
    await expect(the.avp.createPolicyStore(input)).rejects.toMatchObject(invalidAt(path));
  });

  test("deletion protection outlasts an update that omits it, and deleting twice succeeds", async () => {
    const { policyStoreId } = await the.avp.createPolicyStore({ ...OFF, deletionProtection: "ENABLED" });
    await the.avp.updatePolicyStore({ policyStoreId, ...OFF });
    const remove = () => the.avp.deletePolicyStore({ policyStoreId });
    await expect(remove()).rejects.toMatchObject(refusal("InvalidStateException", 406));
    await the.avp.updatePolicyStore({ policyStoreId, ...OFF, deletionProtection: "DISABLED" });
    await remove();
    await remove();
    await expect(the.avp.getPolicyStore({ policyStoreId })).rejects.toThrow("Resource not found");
  });

  test("a client token repeats a create, and refuses other parameters", async () => {
    const input = { ...OFF, clientToken: "once" };
    const { policyStoreId } = await the.avp.createPolicyStore(input);
    expect(await the.avp.createPolicyStore(input)).toMatchObject({ policyStoreId });
    await expect(the.avp.createPolicyStore({ ...input, description: "other" })).rejects.toMatchObject(
      refusal("ConflictException", 409, {
        resources: [{ resourceType: "POLICY_STORE", resourceId: policyStoreId }],
      }),
    );
  });

  test("tags are shown on request, and a 51st is refused", async () => {
    const { id, arn: resourceArn } = await newStore(the.avp);
    const tags = Object.fromEntries(times(50, (n) => [`k${n}`, "v"]));
    await the.avp.tagResource({ resourceArn, tags });
    await expect(the.avp.tagResource({ resourceArn, tags: { more: "" } })).rejects.toMatchObject(
      refusal("TooManyTagsException", 400),
    );
    await the.avp.untagResource({ resourceArn, tagKeys: Object.keys(tags).slice(1) });
    expect((await the.avp.getPolicyStore(id)).tags).toBeUndefined();
    expect((await the.avp.getPolicyStore({ ...id, tags: true })).tags).toEqual({ k0: "v" });
  });

  test("an operation without a stand-in says so", async () => {
    await expect(the.avp.listPolicyStoreAliases({})).rejects.toThrow(
      "no stand-in for ListPolicyStoreAliases",
    );
  });
});

describe("schemas", () => {
  const namespace = { entityTypes: {}, actions: {} };

  test("a store's schema is {} at first, and may have several namespaces", async () => {
    const { id } = await newStore(the.avp, "OFF", "");
    expect((await the.avp.getSchema(id)).schema).toBe("{}");
    const schema = JSON.stringify({ A: namespace, B: namespace });
    await the.avp.putSchema({ ...id, definition: { cedarJson: schema } });
    expect(await the.avp.getSchema(id)).toMatchObject({ schema, namespaces: ["A", "B"] });
  });

  test.each([
    ["Cedar's own syntax", "namespace A { entity User; }"],
    ["Cedar's own syntax in a JSON string", '"namespace A { entity User; }"'],
    ["a missing member", '{"A": {}}'],
    ["the empty namespace", JSON.stringify({ "": namespace })],
    ["101 namespaces", JSON.stringify(Object.fromEntries(times(101, (n) => [`N${n}`, namespace])))],
  ])("PutSchema refuses %s", async (_, schema) => {
    await expect(newStore(the.avp, "OFF", schema)).rejects.toMatchObject(invalidAt("/schema"));
  });
});

describe("policies", () => {
  test("a policy's text comes back as it was sent, with its scope", async () => {
    const { id, add } = await newStore(the.avp, "STRICT");
    const statement =
      '// why\r\nforbid (principal == App::User::"alice", action == App::Action::"read", resource);\n';
    const { policyId } = await add(statement);
    const policy = await the.avp.getPolicy({ ...id, policyId });
    expect(policy).toMatchObject({
      effect: "Forbid",
      policyType: "STATIC",
      definition: { static: { statement } },
    });
    expect([policy.principal, policy.actions, policy.resource]).toEqual([
      user("alice"),
      [ALICE_READS.action],
      undefined,
    ]);
  });

  test.each([
    ["broken syntax", "permit (principal"],
    ["two policies", PERMIT_ALL + PERMIT_ALL],
    ["a slot", SHARE],
    ["over 10,000 bytes", PERMIT_ALL.padEnd(10_001)],
  ])("even without validation, CreatePolicy refuses %s", async (_, statement) => {
    await expect((await newStore(the.avp)).add(statement)).rejects.toMatchObject(invalidAt(STATEMENT));
  });

  test.each([
    ["permit (principal is App::Robot, action, resource);", "Robot"],
    ["permit (principal, action, resource) when { principal.level > 1 };", "level"],
    ["permit (principal is App::Doc, action, resource);", "unable to find an applicable action"],
  ])("only STRICT refuses %s", async (statement, reason) => {
    await (await newStore(the.avp, "OFF")).add(statement);
    const { add } = await newStore(the.avp, "STRICT");
    await expect(add(statement)).rejects.toMatchObject(invalidAt("/definition", reason));
  });

  test("a STRICT store without a schema refuses every policy", async () => {
    const { add } = await newStore(the.avp, "STRICT", "");
    await expect(add(PERMIT_ALL)).rejects.toMatchObject(invalidAt("/definition", "No schema present"));
  });

  test("an update may change conditions, but not effect, principal or resource", async () => {
    const { id, add, ask } = await newStore(the.avp);
    const { policyId } = await add(PERMIT_ALL);
    const update = (statement) =>
      the.avp.updatePolicy({ ...id, policyId, definition: { static: { statement } } });
    for (const statement of [
      FORBID_ALL,
      "permit (principal is App::User, action, resource);",
      'permit (principal, action, resource == App::Doc::"plan");',
    ]) {
      await expect(update(statement)).rejects.toMatchObject(invalidAt(STATEMENT));
    }
    expect((await ask()).decision).toBe("ALLOW");
    await update("permit (principal, action, resource) when { false };");
    expect((await ask()).decision).toBe("DENY");
  });

  test("a name is unique, and works in place of the id", async () => {
    const { id, add } = await newStore(the.avp);
    const { policyId } = await add(PERMIT_ALL, { name: "name/all" });
    await expect(add(PERMIT_ALL, { name: "name/all" })).rejects.toMatchObject(
      refusal("ConflictException", 409),
    );
    expect(await the.avp.updatePolicy({ ...id, policyId: "name/all" })).toMatchObject({ policyId });
    await the.avp.updatePolicy({ ...id, policyId: "name/all", name: "" });
    expect((await the.avp.getPolicy({ ...id, policyId })).name).toBeUndefined();
  });

  test("lists come in pages of 10, without statements, and survive deletions", async () => {
    const { id, add } = await newStore(the.avp);
    const created = await Promise.all(times(12, () => add(PERMIT_ALL)));
    const first = await the.avp.listPolicies(id);
    expect(first.policies.map(({ definition }) => definition)).toEqual(times(10, () => ({ static: {} })));
    await the.avp.deletePolicy({ ...id, policyId: first.policies[0].policyId });
    const last = await the.avp.listPolicies({ ...id, nextToken: first.nextToken });
    expect(last.nextToken).toBeUndefined();
    const ids = (policies) => policies.map(({ policyId }) => policyId).sort();
    expect(ids([...first.policies, ...last.policies])).toEqual(ids(created));
    await expect(the.avp.listPolicies({ ...id, maxResults: 51 })).rejects.toMatchObject(
      invalidAt("/maxResults"),
    );
  });

  test("BatchGetPolicy reports each miss as an item", async () => {
    const { id, add } = await newStore(the.avp);
    const { policyId } = await add(PERMIT_ALL);
    const requests = [
      { ...id, policyId },
      { ...id, policyId: "gone" },
      { policyStoreId: "gone", policyId },
    ];
    expect(await the.avp.batchGetPolicy({ requests })).toMatchObject({
      results: [{ policyId, definition: { static: { statement: PERMIT_ALL } } }],
      errors: [{ code: "POLICY_NOT_FOUND" }, { code: "POLICY_STORE_NOT_FOUND" }],
    });
  });

  test("policies that name no resource share 200,000 bytes", async () => {
    const { id, add } = await newStore(the.avp);
    const [{ policyId }] = await Promise.all(times(20, () => add(PERMIT_ALL.padEnd(10_000))));
    await expect(add(PERMIT_ALL)).rejects.toMatchObject(refusal("ServiceQuotaExceededException", 402));
    await add('permit (principal, action, resource == App::Doc::"plan");');
    await the.avp.deletePolicy({ ...id, policyId });
    await add(PERMIT_ALL);
  });

  test("policies for different principals share 1 MB", async () => {
    const { add } = await newStore(the.avp);
    const forUser = (n) => add(`permit (principal == App::User::"${n}", action, resource);`.padEnd(10_000));
    await Promise.all(Array.from({ length: 100 }, (_, n) => forUser(n)));
    await expect(forUser(100)).rejects.toMatchObject(refusal("ServiceQuotaExceededException", 402));
  });
});

describe("templates", () => {
  test("a template needs a slot, and a link supplies exactly those", async () => {
    const { template, link } = await newStore(the.avp, "STRICT");
    await expect(template(PERMIT_ALL)).rejects.toMatchObject(invalidAt("/template/statement"));
    const { policyTemplateId } = await template("permit (principal == ?principal, action, resource);");
    const slot = "/definition/templateLinked";
    await expect(link(policyTemplateId, {})).rejects.toMatchObject(
      invalidAt(`${slot}/principal`, "Invalid Parameter"),
    );
    await expect(link(policyTemplateId)).rejects.toMatchObject(invalidAt(`${slot}/resource`));
    await expect(
      link(policyTemplateId, { principal: { entityType: "not a type", entityId: "a" } }),
    ).rejects.toMatchObject(invalidAt(`${slot}/principal`));
    await expect(link("gone")).rejects.toMatchObject({ resourceType: "POLICY_TEMPLATE" });
  });

  test("editing a template changes its links, and deleting it removes them", async () => {
    const { id, add, template, link, ask } = await newStore(the.avp, "STRICT");
    const { policyTemplateId } = await template();
    const { policyId } = await link(policyTemplateId);
    await add("forbid (principal, action, resource) when { principal has level };");
    expect((await ask()).determiningPolicies).toEqual([{ policyId }]);
    for (const filter of [
      { policyTemplateId },
      { policyType: "TEMPLATE_LINKED" },
      { resource: { identifier: doc("plan") } },
    ]) {
      expect((await the.avp.listPolicies({ ...id, filter })).policies).toMatchObject([{ policyId }]);
    }
    await the.avp.updatePolicyTemplate({
      ...id,
      policyTemplateId,
      statement: SHARE.replace(";", " when { false };"),
    });
    expect((await ask()).decision).toBe("DENY");
    await the.avp.deletePolicyTemplate({ ...id, policyTemplateId });
    expect((await the.avp.listPolicies(id)).policies).toMatchObject([{ policyType: "STATIC" }]);
  });

  describe("with a quota of one", () => {
    const small = useSandbox({ quotas: { templates: 1 } });
    test("a second template is refused", async () => {
      const { template } = await newStore(small.avp);
      await template();
      await expect(template()).rejects.toMatchObject(
        refusal("ServiceQuotaExceededException", 402, { resourceType: "POLICY_TEMPLATE" }),
      );
    });
  });
});

describe("decisions", () => {
  test("nothing is allowed by default, and a forbid wins alone", async () => {
    const { add, ask } = await newStore(the.avp);
    expect(await ask()).toMatchObject({ decision: "DENY", determiningPolicies: [], errors: [] });
    await add('permit (principal, action in App::Action::"any", resource);');
    expect((await ask()).decision).toBe("ALLOW");
    const { policyId } = await add(FORBID_ALL);
    expect(await ask()).toMatchObject({ decision: "DENY", determiningPolicies: [{ policyId }] });
  });

  test("a forbid that errors is skipped, and of duplicate entities the last wins", async () => {
    const { add, ask } = await newStore(the.avp);
    await add(PERMIT_ALL);
    await add("forbid (principal, action, resource) when { principal.level < 2 };");
    expect(await ask()).toMatchObject({
      decision: "ALLOW",
      errors: [{ errorDescription: expect.any(String) }],
    });
    const entityList = [3, 1].map((long) => ({ identifier: user("alice"), attributes: { level: { long } } }));
    expect(await ask({ entities: { entityList } })).toMatchObject({ decision: "DENY", errors: [] });
  });

  test("every kind of value reaches Cedar, whether tagged or as Cedar's JSON", async () => {
    const { add, ask } = await newStore(the.avp);
    await add(`permit (principal in App::Team::"red", action, resource) when {
      principal.getTag("t") == "x" && context.all == { b: true, s: [principal], ip: ip("10.0.0.1"),
        d: decimal("1.5"), at: datetime("2026-01-02"), span: duration("1h") } };`);
    const record = {
      b: { boolean: true },
      s: { set: [{ entityIdentifier: user("alice") }] },
      ip: { ipaddr: "10.0.0.1" },
      d: { decimal: "1.5" },
      at: { datetime: "2026-01-02" },
      span: { duration: "1h" },
    };
    const context = { contextMap: { all: { record } } };
    const entityList = [
      {
        identifier: user("alice"),
        parents: [{ entityType: "App::Team", entityId: "red" }],
        tags: { t: { string: "x" } },
      },
    ];
    const cedarJson = JSON.stringify([
      {
        uid: { type: "App::User", id: "alice" },
        attrs: {},
        parents: [{ type: "App::Team", id: "red" }],
        tags: { t: "x" },
      },
    ]);
    for (const entities of [{ entityList }, { cedarJson }]) {
      expect(await ask({ context, entities })).toMatchObject({ decision: "ALLOW", errors: [] });
    }
  });

  test.each([
    [
      "an action entity",
      { entities: { entityList: [{ identifier: { entityType: "App::Action", entityId: "read" } }] } },
    ],
    [
      "101 parents",
      { entities: { entityList: [{ identifier: user("alice"), parents: times(101, (n) => user(`${n}`)) }] } },
    ],
    ["a malformed decimal", { context: { contextMap: { d: { decimal: "1" } } } }],
    ["a number that would be rounded", { context: { cedarJson: '{"n": 9007199254740993}' } }],
    ["over 1 MB", { context: { contextMap: { s: { string: "x".repeat(1_100_000) } } } }],
  ])("IsAuthorized refuses %s", async (_, request) => {
    await expect((await newStore(the.avp)).ask(request)).rejects.toMatchObject(
      refusal("ValidationException", 400),
    );
  });

  test("a batch answers in order, shares a principal or a resource, and holds up to 30", async () => {
    const { id, add } = await newStore(the.avp);
    await add('permit (principal, action, resource == App::Doc::"1");');
    const batch = (requests) => the.avp.batchIsAuthorized({ ...id, requests });
    const requests = times(31, (n) => ({ ...ALICE_READS, resource: doc(`${n}`) }));
    expect((await batch(requests.slice(0, 30))).results).toMatchObject(
      times(30, (n) => ({ request: requests[n], decision: n === 1 ? "ALLOW" : "DENY" })),
    );
    await expect(batch(requests)).rejects.toMatchObject(invalidAt("/requests"));
    await expect(batch([requests[0], { ...requests[1], principal: user("bob") }])).rejects.toMatchObject(
      invalidAt("/requests"),
    );
  });
});
