/** A small store in memory, for the tests of what rests on the policy copy. */
import { MemoryStore } from "../harness/memory-store";

const SCHEMA = `namespace App {
  entity Group;
  entity User in [Group] { team?: String, level?: Long };
  entity Folder in [Folder];
  entity Doc in [Folder] { owner?: User, rank?: Long, secret?: Bool, place?: { city: String } };
  action Read, Edit appliesTo { principal: User, resource: Doc };
}`;

export const OWNERS = `@id("owners") permit (principal, action, resource) when { resource has owner && resource.owner == principal };`;
export const SHARE = `@id("share") permit (principal in ?principal, action == App::Action::"Read", resource in ?resource);`;
export const BAN = `@id("ban") forbid (principal == ?principal, action == App::Action::"Edit", resource);`;

export const [ann, bob] = [
  { type: "User", id: "ann", attrs: { level: 1 }, parents: [{ type: "Group", id: "staff" }] },
  { type: "User", id: "bob", attrs: { level: 1 } },
];
export const doc = (id, attrs = {}, parents = []) => ({ type: "Doc", id, attrs, parents });
export const ref = ({ type, id }) => ({ type: `App::${type}`, id });
export const annsDoc = doc("plan", { owner: ref(ann) });

/** The store, with the id of each statement by its name. */
export async function office(...statements: string[]) {
  const store = await MemoryStore.of(SCHEMA);
  const ids = {};
  for (const statement of statements) ids[/@id\("(.*?)"\)/.exec(statement)?.[1]] = await store.add(statement);
  store.service.calls.length = 0;
  const calls = (operation) => store.service.calls.filter((call) => call.operation === operation).length;
  return { store, ids, calls };
}

/** An SDK client whose replies pass through `change`. */
export const changing = (store, change) => ({
  send: async (command) =>
    change(await store.sdk.send(command), command.constructor.name.replace(/Command$/, ""), command.input),
});

/** Moves the wall clock on while no timer fires, as happens to a frozen Lambda. */
export function skipSeconds(seconds: number): void {
  const now = jest.isMockFunction(Date.now) ? Date.now.getMockImplementation() : Date.now;
  jest.spyOn(Date, "now").mockImplementation(() => now() + 1000 * seconds);
}
