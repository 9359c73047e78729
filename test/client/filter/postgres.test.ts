import { readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "cdktf-verified-permissions/client";
import { buildSync } from "esbuild";
import { pageFor, readersOf, tables } from "../../../examples/listing";
import { listCase } from "../../harness/list-cases";
import { startPostgres } from "../../harness/postgres";
import { project, ROOT } from "../../support/files";
import { ann, doc, OWNERS, office, ref, SHARE } from "../office";

/** Jest cannot load an ES module, so this one is bundled as CommonJS first. */
function loadPostgresJs() {
  const outfile = join(project(), "postgres.js");
  buildSync({ entryPoints: ["postgres"], absWorkingDir: ROOT, bundle: true, platform: "node", outfile });
  return require(outfile).default;
}

const example = (name) => readFileSync(join(ROOT, "examples", name), "utf8");
let server: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => {
  server = await startPostgres();
  await server.db.query(`${example("listing.sql")}
    INSERT INTO users VALUES ('ann'), ('bob'), ('cy');
    INSERT INTO members VALUES ('ann', 'staff');
    INSERT INTO folders VALUES ('outer', NULL), ('inner', 'outer');
    INSERT INTO docs SELECT 'd' || n, 'Title', 'ann', NULL, n = 11 FROM generate_series(10, 39) n;
    INSERT INTO docs VALUES ('memo', 'Memo', 'bob', 'inner', NULL), ('other', 'Other', 'cy', NULL, NULL);`);
});
afterAll(() => server.stop());

const ids = (rows) => [...rows].map(({ id }) => id);
const readable = async (...statements) =>
  (await office(...statements)).store
    .client()
    .filter({ principal: ann, action: "Read", resourceType: "Doc" });

test("the manual's example pages through a user's documents, and finds a document's readers", async () => {
  const { store } = await office(...example("listing.cedar").split("\n\n"));
  const authz = store.client();
  const outer = { type: "Folder", id: "outer" };
  await authz.grant({ template: "share", principal: { type: "Group", id: "staff" }, resource: outer });

  const first = ids(await pageFor(authz, server.db, ann));
  expect([first.length, first[0], first[1], first.at(-1)]).toEqual([25, "d10", "d12", "d35"]);
  expect(ids(await pageFor(authz, server.db, ann, "d35"))).toEqual(["d36", "d37", "d38", "d39", "memo"]);

  const sql = loadPostgresJs()(server.url, { max: 1 });
  const memo = doc("memo", { owner: { type: "User", id: "bob" } }, [
    { type: "Folder", id: "inner", parents: [outer] },
  ]);
  expect(ids(await readersOf(authz, sql, memo).finally(() => sql.end()))).toEqual(["ann", "bob"]);
});

test("SQL and matches list exactly what Cedar allows, for generated models in both directions", async () => {
  const cases = [];
  for (let seed = 0; seed < 40; seed++) cases.push(await listCase(seed, server.db));
  expect(cases.flatMap(({ shown, hidden }) => [...shown, ...hidden])).toEqual([]);
  for (const kind of ["allowed", "denied", "failed"])
    expect(cases.filter((each) => each[kind] > 0).length).toBeGreaterThan(4);
});

test("an id that a uuid or integer column cannot hold matches nothing, and the index serves the rest", async () => {
  await server.db.query(`
    CREATE TABLE numbered (id integer PRIMARY KEY, owner_id uuid); CREATE INDEX ON numbered (owner_id);
    INSERT INTO numbered SELECT n, gen_random_uuid() FROM generate_series(1, 5000) n; ANALYZE numbered`);
  const user = { type: "User", id: "0000000a-0000-4000-8000-000000000001" };
  const { store, ids: templates } = await office(OWNERS, SHARE);
  for (const id of ["7", "008", "x", "99999999999", "9\0"])
    await store.link({ template: templates.share, principal: ref(user), resource: ref({ type: "Doc", id }) });
  const filter = await store.client().filter({ principal: user, action: "Read", resourceType: "Doc" });
  const { text, values } = filter.toSql({
    tables: { Doc: { table: "numbered", id: "id", attributes: { owner: "owner_id" } } },
  });
  const query = `SELECT id FROM numbered WHERE ${text}`;
  expect(ids((await server.db.query(query, values)).rows)).toEqual([7]);
  expect(JSON.stringify((await server.db.query(`EXPLAIN ${query}`, values)).rows)).not.toContain("Seq Scan");
});

test("users' text reaches the database only as a parameter", async () => {
  const id = "x'); DROP TABLE docs; -- $1";
  const filter = await (await office(OWNERS)).store
    .client()
    .filter({ principal: { ...ann, id }, action: "Read", resourceType: "Doc" });
  const { text, values, strings } = filter.toSql({ tables });
  expect([text.includes("DROP"), strings.length]).toEqual([false, values.length + 1]);
  expect((await server.db.query(`SELECT id FROM docs WHERE ${text}`, values)).rows).toEqual([]);
});

test.each([
  ["resource has rank && resource.rank > 1", /"odd" reads .*rank.*map tables\.Doc\.attributes/],
  ["resource has owner && resource.owner has team", /"odd" reads .*team.*map tables\.User\.attributes/],
  ['resource has place && resource.place.city == "x"', /"odd" reads a record.*use matches/],
])("toSql refuses a forbid on %s, naming the policy and the cure", async (condition, message) => {
  const filter = await readable(
    OWNERS,
    `@id("odd") forbid (principal, action, resource) when { ${condition} };`,
  );
  expect(() => filter.toSql({ tables })).toThrow(InputError);
  expect(() => filter.toSql({ tables })).toThrow(message);
});

test.each([
  [{ Doc: { ...tables.Doc, attributes: { ownr: "owner_id" } } }, /tables\.Doc\.attributes\.ownr: .*"owner"/],
  [{ Doc: { ...tables.Doc, parents: { Group: "g" } } }, "the schema does not let a Doc be in a Group"],
  [{ Doc: { ...tables.Doc, id: { column: "id", type: "int" } } }, "tables.Doc.id.type"],
  [{}, "map tables.Doc"],
])("toSql refuses the mapping %j", async (given, message) => {
  const filter = await readable(OWNERS);
  expect(() => filter.toSql({ tables: given })).toThrow(message);
});
