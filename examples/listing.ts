import type { AuthorizationClient, Entity, TableMapping } from "cdktf-verified-permissions/client";
import type { Client } from "pg";
import type { Sql } from "postgres" with { "resolution-mode": "import" };

export const tables: Record<string, TableMapping> = {
  Doc: {
    table: "docs",
    id: "id",
    attributes: { owner: "owner_id", secret: "secret" },
    parents: { Folder: "folder_id" },
  },
  Folder: { table: "folders", id: "id", parents: { Folder: "parent_id" } },
  User: {
    table: "users",
    id: "id",
    parents: { Group: { table: "members", key: "user_id", value: "group_id" } },
  },
};

/** The 25 documents after `lastId` that a user may read. */
export async function pageFor(authz: AuthorizationClient, db: Client, user: Entity, lastId = "") {
  const mine = await authz.filter({ principal: user, action: "Read", resourceType: "Doc" });
  const { text, values } = mine.toSql({ tables, as: "d", firstParameter: 2 });
  const query = `SELECT id, title FROM docs d WHERE id > $1 AND ${text} ORDER BY id LIMIT 25`;
  return (await db.query(query, [lastId, ...values])).rows;
}

/** Everyone who may read a document. */
export async function readersOf(authz: AuthorizationClient, sql: Sql, doc: Entity) {
  const theirs = await authz.filter({ principalType: "User", action: "Read", resource: doc });
  const { strings, values } = theirs.toSql({ tables, as: "u" });
  return sql`SELECT id FROM users u WHERE ${sql(strings, ...values)} ORDER BY id`;
}
