/** A store with 1,000 policies for 100 teams. Half name their team in the scope, and half in a condition. */
import type { Question, TableMapping } from "../../client";
import { MemoryStore } from "../../test/harness/memory-store";

const SCHEMA = `namespace App {
  entity Team; entity User in [Team] { team: String, level: Long }; entity Folder in [Folder];
  entity Doc in [Folder] { owner: User, rank: Long, label: String };
  action Read, Edit appliesTo { principal: User, resource: Doc };
}`;

export const TABLES: Record<string, TableMapping> = {
  Doc: {
    table: "docs",
    id: "id",
    attributes: { owner: "owner_id", rank: "rank", label: "label" },
    parents: { Folder: "folder_id" },
  },
  Folder: { table: "folders", id: "id", parents: { Folder: "parent_id" } },
};

const FORMS = [
  (team: number, n: number) =>
    `permit (principal in App::Team::"t${team}", action, resource in App::Folder::"f${n}");`,
  (team: number, n: number) =>
    `permit (principal in App::Team::"t${team}", action == App::Action::"Read", resource) when { resource.label == "l${n}" };`,
  (team: number, n: number) =>
    `permit (principal, action, resource) when { principal.team == "t${team}" && resource.rank <= principal.level + ${n % 7} };`,
  (team: number, n: number) =>
    `forbid (principal, action, resource) when { resource.label == "x${n}" && principal.team == "t${team}" };`,
];

export async function busyStore(): Promise<MemoryStore> {
  const store = await MemoryStore.of(SCHEMA);
  await store.add("permit (principal, action, resource) when { resource.owner == principal };");
  for (let n = 1; n < 1000; n++)
    await store.add(FORMS[Math.floor(n / 100) % FORMS.length]?.(n % 100, n) ?? "");
  const template = await store.add("permit (principal == ?principal, action, resource in ?resource);");
  for (let n = 0; n < 200; n++)
    await store.link({
      template,
      principal: { type: "App::User", id: `u${n % 20}` },
      resource: { type: "App::Doc", id: `d${n}` },
    });
  return store;
}

/** About a document that the user owns. */
export function question(user: number, doc: number): Question {
  const principal = {
    type: "User",
    id: `u${user}`,
    attrs: { team: `t${user % 100}`, level: 3 },
    parents: [{ type: "Team", id: `t${user % 100}` }],
  };
  const attrs = { owner: { type: "User", id: principal.id }, rank: doc % 10, label: `l${doc % 1000}` };
  return {
    principal,
    action: "Read",
    resource: { type: "Doc", id: `d${doc}`, attrs, parents: [{ type: "Folder", id: `f${doc % 1000}` }] },
  };
}
