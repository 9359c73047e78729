/** A page and a count from a million documents, by a filter and by a query that is written for the one case. */
import type { Client } from "pg";
import type { TableMapping } from "../../client";
import { MemoryStore } from "../../test/harness/memory-store";
import { median, type Row, times } from "../measure";

const SCHEMA = `namespace App {
  entity Group; entity User in [Group] { tenant: String }; entity Folder in [Folder];
  entity Doc in [Folder] { owner: User, tenant: String, viewers: Set<Group>, archived: Bool };
  action Read appliesTo { principal: User, resource: Doc };
}`;

export const ID_STYLES = ["text", "uuid", "uuid, declared"] as const;
type IdStyle = (typeof ID_STYLES)[number];

/** 5,000 users in 100 tenants, and 20,000 folders in a tree with four children to a folder. */
const tablesSql = (type: string): string => `
  DROP TABLE IF EXISTS docs, folders, viewers; DROP FUNCTION IF EXISTS id_of;
  CREATE FUNCTION id_of(kind text, n bigint) RETURNS ${type} LANGUAGE sql IMMUTABLE RETURN ${type === "uuid" ? "md5(kind || n::text)::uuid" : "kind || left(md5(n::text), 12)"};
  SELECT setseed(0.5);
  CREATE TABLE folders AS SELECT id_of('f', n) id, CASE WHEN n > 0 THEN id_of('f', (n - 1) / 4) END parent_id FROM generate_series(0, 19999) n;
  CREATE TABLE docs AS SELECT id_of('d', n) id, id_of('u', floor(random() * 5000)::int) owner_id, id_of('t', floor(random() * 100)::int) tenant,
    id_of('f', floor(random() * 20000)::int) folder_id, random() < 0.1 archived, md5(n::text) title FROM generate_series(1, 1000000) n;
  CREATE TABLE viewers AS SELECT id_of('d', n * 2) doc_id, id_of('g', floor(random() * 1000)::int) group_id FROM generate_series(1, 500000) n;
  ALTER TABLE docs ADD PRIMARY KEY (id); ALTER TABLE folders ADD PRIMARY KEY (id); ALTER TABLE viewers ADD PRIMARY KEY (doc_id, group_id);
  CREATE INDEX ON docs (owner_id); CREATE INDEX ON docs (tenant); CREATE INDEX ON docs (folder_id);
  CREATE INDEX ON folders (parent_id); CREATE INDEX ON viewers (group_id)`;

function mapping(style: IdStyle): Record<string, TableMapping> {
  const id = (column: string): TableMapping["id"] =>
    style === "uuid, declared" ? { column, type: "uuid" } : column;
  const viewers = { table: "viewers", key: id("doc_id"), value: id("group_id") };
  return {
    Doc: {
      table: "docs",
      id: id("id"),
      attributes: { owner: id("owner_id"), tenant: id("tenant"), archived: "archived", viewers },
      parents: { Folder: id("folder_id") },
    },
    Folder: { table: "folders", id: id("id"), parents: { Folder: id("parent_id") } },
  };
}

const permit = (condition: string): string => `permit (principal, action, resource) when { ${condition} };`;
const OWNER = permit("resource.owner == principal");
const SHARE = "permit (principal == ?principal, action, resource == ?resource);";
const SHARE_FOLDER = "permit (principal == ?principal, action, resource in ?resource);";

const below = (parameter: string, type: string): string =>
  `WITH RECURSIVE below(id) AS (SELECT unnest(${parameter}::${type}[]) UNION SELECT f.id FROM folders f JOIN below b ON f.parent_id = b.id) SELECT id FROM below`;

export async function queryRows(db: Client, style: IdStyle): Promise<Row[]> {
  const type = style === "text" ? "text" : "uuid";
  if (style !== "uuid, declared") {
    await db.query(tablesSql(type));
    await db.query("VACUUM ANALYZE");
  }
  const ids = async (kind: string, from: number, to = from): Promise<string[]> =>
    (
      await db.query("SELECT id_of($1, n) id FROM generate_series($2::int, $3::int) n", [kind, from, to])
    ).rows.map(({ id }) => id);
  const [[user = ""], [tenant], groups, folders, shared] = [
    await ids("u", 7),
    await ids("t", 7),
    await ids("g", 1, 3),
    await ids("f", 100, 102),
    await ids("d", 1, 1000),
  ];
  const principal = {
    type: "User",
    id: user,
    attrs: { tenant },
    parents: groups.map((id) => ({ type: "Group", id })),
  };
  const links = (template: string, kind: string, targets: string[]) =>
    targets.map((id) => ({ template, principal: { type: "User", id: user }, resource: { type: kind, id } }));
  const [folderLinks, shares] = [links("folder", "Folder", folders), links("share", "Doc", shared)];
  const cases = [
    { name: "ownership", policies: [OWNER], byHand: "d.owner_id = $1", values: [user] },
    {
      name: "a tenant",
      policies: [permit("resource.tenant == principal.tenant")],
      byHand: "d.tenant = $1",
      values: [tenant],
    },
    {
      name: "three folders",
      links: folderLinks,
      byHand: `d.folder_id IN (${below("$1", type)})`,
      values: [folders],
    },
    { name: "1,000 shares", links: shares, byHand: "d.id = ANY ($1)", values: [shared] },
    {
      name: "owned, by group, by folder or shared, unless archived",
      policies: [
        OWNER,
        permit("principal in resource.viewers"),
        "forbid (principal, action, resource) when { resource.archived };",
      ],
      links: [...folderLinks, ...shares],
      byHand: `NOT d.archived AND d.id IN (SELECT id FROM docs WHERE owner_id = $1 UNION SELECT doc_id FROM viewers WHERE group_id = ANY ($2)
        UNION SELECT id FROM docs WHERE folder_id IN (${below("$3", type)}) UNION SELECT unnest($4::${type}[]))`,
      values: [user, groups, folders, shared],
    },
  ];

  const rows: Row[] = [];
  for (const { name, policies = [], links: given = [], byHand, values } of cases) {
    const store = await MemoryStore.of(SCHEMA);
    for (const text of [...policies, `@id("share") ${SHARE}`, `@id("folder") ${SHARE_FOLDER}`])
      await store.add(text);
    const filter = await store
      .client()
      .filter({ principal, action: "Read", resourceType: "Doc", links: given });
    const ours = filter.toSql({ tables: mapping(style), as: "d" });
    const compare = (query: (where: string) => string) =>
      inTurns(db, [query(ours.text), ours.values], [query(byHand), values]);
    const [page, count] = [
      await compare((where) => `SELECT * FROM docs d WHERE ${where} ORDER BY id LIMIT 25`),
      await compare((where) => `SELECT count(*) FROM docs d WHERE ${where}`),
    ];
    const ratios = [page, count].map(([own, other]) => own / other);
    const hasTarget = given.length <= 1000;
    rows.push({
      measure: `a page and a count of 1,000,000 rows, ids of ${style}: ${name}`,
      ours: [page, count].map(([own], at) => `${own.toFixed(1)} ms (${times(ratios[at] ?? 0)})`).join(", "),
      baseline: `${page[1].toFixed(1)} ms, ${count[1].toFixed(1)} ms by hand`,
      target: hasTarget ? "at most 1.5×" : "",
      met: hasTarget ? ratios.every((ratio) => ratio <= 1.5) : undefined,
    });
  }
  return rows;
}

/** The median milliseconds of two queries, which must give the same rows. */
async function inTurns(
  db: Client,
  ...queries: [text: string, values: unknown[]][]
): Promise<[number, number]> {
  const samples: [number[], number[]] = [[], []];
  const results = new Set<string>();
  for (let round = 0; round < 31; round++) {
    for (const [at, [text, values]] of queries.entries()) {
      const start = performance.now();
      const { rows } = await db.query(text, values);
      samples[at]?.push(performance.now() - start);
      results.add(JSON.stringify(rows));
    }
  }
  if (results.size > 1) throw new Error(`the filter and the query by hand differ: ${queries[0]?.[0]}`);
  return [median(samples[0]), median(samples[1])];
}
