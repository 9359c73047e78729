/** `EntityTable` writes what the authorizer and `avp entities` read. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CreateTableCommand, DynamoDBClient, GetItemCommand, PutItemCommand } from "@aws-sdk/client-dynamodb";
import { EntityTable, InputError, StoreError } from "cdktf-verified-permissions/client";
import { dummyCredentials } from "../../sandbox/account";
import { avp } from "../support/avp";
import { project } from "../support/files";
import { useSandbox } from "../support/live";
import { load } from "../support/model";
import { doc, POLICIES, SCHEMA, staff, user } from "./fixtures";

const FILES = { "schema/app.cedarschema": SCHEMA, "policies/all.cedar": POLICIES };
const { model } = load(FILES);
const sandbox = useSandbox({});
let [sdk, TableName, made] = [undefined, "", 0];

beforeEach(async () => {
  sdk = new DynamoDBClient({
    endpoint: sandbox().endpoint,
    region: "us-east-1",
    credentials: dummyCredentials(),
    maxAttempts: 1,
  });
  TableName = `entities-${made++}`;
  await sdk.send(
    new CreateTableCommand({
      TableName,
      BillingMode: "PAY_PER_REQUEST",
      KeySchema: [{ AttributeName: "uid", KeyType: "HASH" }],
      AttributeDefinitions: [{ AttributeName: "uid", AttributeType: "S" }],
    }),
  );
  await new Promise((resolve) => setTimeout(resolve, 20));
  sandbox().dynamodb.calls.length = 0;
});
afterEach(() => {
  sandbox().dynamodb.recover();
  sdk.destroy();
});

const table = (options = {}) =>
  new EntityTable({ tableName: TableName, schema: model.schema.json, sdk, timeoutMs: 30_000, ...options });
const putItem = (uid, rest = {}) =>
  sdk.send(new PutItemCommand({ TableName, Item: { uid: { S: uid }, ...rest } }));
const getItem = async (uid) =>
  (await sdk.send(new GetItemCommand({ TableName, Key: { uid: { S: uid } } }))).Item;
const ref = (type, id) => ({ M: { type: { S: type }, id: { S: id } } });
const level = (N) => ({ attrs: { M: { level: { N } } } });

describe("EntityTable", () => {
  test("writes the documented item, and keeps the item's other keys", async () => {
    await putItem('App::User::"a\\"b"', { ttl: { N: "5" }, tags: { M: { old: { L: [] } } } });
    await table().put(user('a"b', { skills: new Set(["go"]), since: new Date(0) }, { parents: [staff] }));
    expect(await getItem('App::User::"a\\"b"')).toEqual({
      uid: { S: 'App::User::"a\\"b"' },
      ttl: { N: "5" },
      attrs: {
        M: { level: { N: "1" }, skills: { L: [{ S: "go" }] }, since: { S: "1970-01-01T00:00:00.000Z" } },
      },
      parents: { L: [ref("Shared::Team", "staff")] },
    });
  });

  test("a writer with last month's schema keeps the attributes, fields, parents and tags that it does not know", async () => {
    const schemaOf = (text) =>
      load({ "schema/s.cedarschema": `namespace A { entity Folder; ${text} }`, "policies/p.cedar": "" }).model
        .schema.json;
    const old = table({
      schema: schemaOf("entity Doc in [Folder] { title?: String, meta?: { size: Long } };"),
    });
    const now = table({
      schema: schemaOf(
        "entity Case; entity Doc in [Folder, Case] { title?: String, hold?: Bool, meta?: { size: Long, seal?: Bool } } tags Long;",
      ),
    });
    const [memo, inCase, folder] = [
      { type: "A::Doc", id: "memo" },
      { type: "A::Case", id: "c" },
      { type: "A::Folder", id: "f" },
    ];
    await now.put({
      ...memo,
      attrs: { title: "a", hold: true, meta: { size: 1, seal: true } },
      parents: [inCase, folder],
      tags: { k: 1 },
    });
    await old.put({ ...memo, attrs: { meta: { size: 2 } }, parents: [] });
    expect(await now.load(memo)).toEqual({
      ...memo,
      attrs: { hold: true, meta: { size: 2, seal: true } },
      parents: [inCase],
      tags: { k: 1 },
    });
  });

  test("what another writer adds between the read and the write stays too", async () => {
    const legal = ref("Legal::Case", "c");
    let intruder = () =>
      putItem('App::User::"ann"', { attrs: { M: { hold: { BOOL: true } } }, parents: { L: [legal] } });
    await table().put(user("ann", {}, { parents: [staff] }));
    const send = async (...args) => {
      const [reply, write] = [await sdk.send(...args), intruder];
      intruder = undefined;
      await write?.();
      return reply;
    };
    await table({ sdk: { send } }).put(user("ann", { level: 2 }));
    expect(await getItem('App::User::"ann"')).toMatchObject({
      attrs: { M: { hold: { BOOL: true }, level: { N: "2" } } },
      parents: { L: [legal] },
    });
  });

  test("a bare reference is refused before any write where it would erase something, and parents: [] erases", async () => {
    const [folder, root] = ["folder", "root"].map((id) => ({ type: "App::Doc", id }));
    await table().put([folder, doc("first", {}, { parents: [folder] })]);
    await table().put({ ...folder, parents: [root] });
    const refused = table().put([doc("second", {}, { parents: [folder] }), folder]);
    await expect(refused).rejects.toThrow(
      /entities\[1\]: .*would erase the stored parents of App::Doc::"folder"/,
    );
    await expect(refused).rejects.toBeInstanceOf(InputError);
    expect(await getItem('App::Doc::"second"')).toBeUndefined();
    await table().put({ ...folder, parents: [] });
    expect((await table().load(folder)).parents).toEqual([]);
  });

  test("the latest version wins in whatever order the events come, and put says which were ignored", async () => {
    const put = (level, options) => table().put(user("ann", { level }), options);
    await Promise.all([3, 9, 1, 7, 5].map((version) => put(version, { version })));
    expect([
      await put(8, { version: 8 }),
      await put(9, { version: 9 }),
      await put(0, { version: 9 }),
    ]).toEqual([false, true, false]);
    expect((await table().load(user("ann"))).attrs).toEqual({ level: 9 });
    expect([await put(2), await put(9, { version: 9 }), await put(10, { version: 10 })]).toEqual([
      true,
      false,
      true,
    ]);
    for (const version of [undefined, "11", Number.NaN])
      await expect(put(0, { version })).rejects.toThrow(InputError);
  });

  test("a create that lands and loses its reply is true when it is tried again, and another's is not", async () => {
    let losses = 1;
    const send = async (...args) => {
      const reply = await sdk.send(...args);
      if (losses-- > 0) throw new Error("the reply was lost");
      return reply;
    };
    const [lossy, ann] = [table({ sdk: { send } }), user("ann")];
    await expect(lossy.create(ann)).rejects.toThrow(StoreError);
    await table().put(user("ann", { level: 5 }));
    expect([await lossy.create(user("ann")), await lossy.create(ann), await lossy.create(ann)]).toEqual([
      false,
      true,
      false,
    ]);
    expect((await table().load(ann)).attrs).toEqual({ level: 5 });
  });

  test("loads all that a policy could reach, nested, and takes it back", async () => {
    const team = { ...staff, parents: [{ type: "Team", id: "all" }] };
    const ann = user(
      "ann",
      { home: { city: "" }, manager: { type: "User", id: "ann" } },
      { parents: [team], tags: { a: [] } },
    );
    const entities = table();
    await entities.put([doc("d", { owner: ann }), ann, team]);
    const loaded = await entities.load(doc("d"));
    const { owner } = loaded.attrs;
    expect(owner).toMatchObject({ type: "App::User", attrs: { home: { city: "" } }, tags: { a: [] } });
    expect([owner.attrs.manager === owner, owner.parents[0].parents]).toEqual([
      true,
      [{ type: "Shared::Team", id: "all" }],
    ]);
    await entities.put({ ...loaded, attrs: { ...loaded.attrs, locked: true } });
    expect((await entities.load(doc("d"))).attrs.locked).toBe(true);
    await entities.delete([doc("d"), doc("never-stored")]);
    expect(await entities.load(doc("d"))).toBeUndefined();
  });

  test("create leaves a taken id as it is", async () => {
    expect([await table().create(user("ann")), await table().create(user("ann", { level: 9 }))]).toEqual([
      true,
      false,
    ]);
    expect((await table().load(user("ann"))).attrs.level).toBe(1);
  });

  test.each([
    [[user("a"), user("b", { level: "1" })], "entities[1].attrs.level"],
    [{ type: "User", id: "a" }, '"level" is missing'],
    [doc("d", { owner: user("ann") }), 'entity.attrs.owner: only the id of App::User::"ann" would be stored'],
    [[user("a"), user("a", { level: 2 })], "in two ways"],
    [doc("d", {}, { parents: [{ type: "App::Doc", id: "d" }] }), "its own ancestors"],
  ])("put(%j) writes nothing", async (input, message) => {
    const error = await table()
      .put(input)
      .catch((each) => each);
    expect([error instanceof InputError, error.message, sandbox().dynamodb.calls]).toEqual([
      true,
      expect.stringContaining(message),
      [],
    ]);
  });

  test("load refuses what the authorizer refuses, and with strictEntities what is stale or missing", async () => {
    await putItem('App::User::"bad"', { ...level("1"), Parents: { L: [] } });
    await putItem('App::Doc::"stale"', { attrs: { M: { gone: { S: "x" } } } });
    await putItem('App::Doc::"orphan"', { parents: { L: [ref("App::Doc", "folder")] } });
    await expect(table().load(user("bad"))).rejects.toThrow(StoreError);
    for (const [id, message] of [
      ["stale", '"gone", which the schema lacks'],
      ["orphan", '"folder" is not stored'],
    ]) {
      expect(await table().load(doc(id))).toMatchObject({ id, attrs: {} });
      await expect(table({ strictEntities: true }).load(doc(id))).rejects.toThrow(message);
    }
  });

  test("waits out throttling, and says what is left after a failure", async () => {
    sandbox().dynamodb.throttle();
    setTimeout(() => sandbox().dynamodb.recover(), 150);
    await table().put(user("ann"));
    expect(sandbox().dynamodb.calls.length).toBeGreaterThan(1);
    sandbox().dynamodb.fail();
    const users = [user("b"), user("c")];
    await expect(table().put(users)).rejects.toMatchObject({
      remaining: users,
      message: expect.stringContaining("2 of 2 entities are not written"),
    });
  });
});

describe("avp entities", () => {
  const entities = (folder, ...flags) =>
    avp(["entities", "--table", TableName, ...flags], folder, sandbox().env);

  test("exports every page by scans alone, as a file that the other commands read", async () => {
    const note = "x".repeat(100_000);
    const ann = user("ann\n\u202e${x}", { level: 9, since: "2025-01-01" });
    await table().put([ann, ...Array.from({ length: 25 }, (_, n) => doc(`d${n}`, { note, owner: ann }))]);
    sandbox().dynamodb.calls.length = 0;
    const folder = project(FILES);
    const { status, json } = await entities(folder, "--out", "live.json", "--format", "json");
    expect([status, json]).toEqual([
      0,
      { items: 26, entities: 26, unreadable: [], warnings: [], out: "live.json" },
    ]);
    expect(sandbox().dynamodb.calls.map(({ operation }) => operation)).toEqual(["Scan", "Scan", "Scan"]);
    expect(JSON.parse(readFileSync(join(folder, "live.json"), "utf8")).at(-1).uid.id).toBe(ann.id);
    expect(await avp(["check", "--entities", "live.json"], folder)).toMatchObject({ status: 0 });
  });

  test("names each item that cannot be read, and exports the rest", async () => {
    const items = {
      'User::"short"': [level("1"), 'write it as App::User::"short"'],
      "App::User::bare": [level("1"), 'write it as Type::"id"'],
      'App::Usr::"a"': [level("1"), 'did you mean "User"'],
      'App::User::"\\u{61}"': [level("1"), 'write it as App::User::"a"'],
      'App::User::"fraction"': [level("1.5"), "must be a Long"],
      'App::User::"flat"': [{ level: { N: "1" } }, "belongs inside attrs"],
      'App::Doc::"loop"': [{ parents: { L: [ref("App::Doc", "loop")] } }, "its own ancestors"],
    };
    for (const [uid, [rest]] of Object.entries(items)) await putItem(uid, rest);
    await putItem('App::Doc::"good"', {
      attrs: { M: { gone: { S: "x" }, owner: ref("App::User", "left") } },
    });
    const folder = project(FILES);
    const { status, json } = await entities(folder, "--out", "live.json", "--format", "json");
    expect([status, json.entities, json.warnings.length]).toEqual([1, 1, 2]);
    expect(Object.fromEntries(json.unreadable.map(({ uid, message }) => [uid, message]))).toEqual(
      Object.fromEntries(
        Object.entries(items).map(([uid, [, text]]) => [uid, expect.stringContaining(text)]),
      ),
    );
    expect((await entities(folder)).stdout).toMatch(
      /Unreadable.*User::"short".*\n8 items: 1 entity, 7 unreadable, 2 warnings\n$/s,
    );
  });

  test("a table that is not there leaves the old export as it was", async () => {
    const folder = project({ ...FILES, "live.json": "old" });
    TableName = "missing";
    const { status, stderr } = await entities(folder, "--out", "live.json");
    expect([status, stderr, readFileSync(join(folder, "live.json"), "utf8")]).toEqual([
      2,
      expect.stringMatching(/Scan on the table missing.*region/s),
      "old",
    ]);
  });
});
