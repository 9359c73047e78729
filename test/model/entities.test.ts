import { join } from "node:path";
import { loadEntities } from "../../model/entities/load-entities";
import { Findings } from "../../model/findings";
import { project } from "../support/files";
import { finding, load } from "../support/model";

const { schema } = load({
  "schema/s.cedarschema": `namespace A {
    entity Role in [Role]; entity Doc;
    entity User in [Role] { level: Long, boss?: User, home?: ipaddr };
    action read appliesTo { principal: User, resource: Doc };
  }`,
}).model;

function read(content, name = "entities.json") {
  const findings = new Findings();
  const graph = loadEntities(join(project({ [name]: content }), name), schema, findings);
  return { entities: graph?.all, diagnostics: findings.diagnostics };
}

const uid = (type, id) => ({ type: `A::${type}`, id });
const user = (attrs, parents = []) => ({ uid: uid("User", "u"), attrs, parents });
const role = (id, parent) => ({ uid: uid("Role", id), attrs: {}, parents: [uid("Role", parent)] });

describe("an entities file gives the same entities in each form:", () => {
  const expected = [
    user(
      { level: 2, boss: { __entity: uid("User", "b") }, home: { __extn: { fn: "ip", arg: "10.0.0.1" } } },
      [uid("Role", "r")],
    ),
  ];
  const entityList = [
    {
      identifier: { entityType: "A::User", entityId: "u" },
      attributes: {
        level: { long: 2 },
        boss: { entityIdentifier: { entityType: "A::User", entityId: "b" } },
        home: { ipaddr: "10.0.0.1" },
      },
      parents: [{ entityType: "A::Role", entityId: "r" }],
    },
  ];
  test.each([
    ["Cedar's JSON", expected],
    [
      "Cedar's implicit forms",
      [user({ level: 2, boss: uid("User", "b"), home: "10.0.0.1" }, [uid("Role", "r")])],
    ],
    ["Cedar's JSON with an action", [...expected, { uid: uid("Action", "read"), attrs: {}, parents: [] }]],
    ["the same entity twice", [...expected, ...expected]],
    ["a bare entityList", entityList],
    ["a wrapped entityList", { entityList }],
    ["cedarJson", { cedarJson: JSON.stringify(expected) }],
    [
      "a whole request",
      { policyStoreId: "s", principal: entityList[0].identifier, entities: { entityList } },
    ],
  ])("%s", (_, content) => {
    expect(read(content)).toEqual({ entities: expected, diagnostics: [] });
    expect(read(content, "entities.yaml")).toEqual({ entities: expected, diagnostics: [] });
  });
});

test.each([
  [[user({})], /required attribute "level"/, /Long/],
  [[user({ level: "2" })], /must be a Long/, /remove the quotes/],
  [[user({ level: 1.5 })], /must be a Long/, /whole number/],
  [[user({ level: 1, bos: uid("User", "b") })], /no attribute "bos"/, /boss/],
  [[user({ level: 1, boss: uid("Doc", "b") })], /must be a A::User/, /type/],
  [[user({ level: 1, home: "nowhere" })], /invalid IP address/, /IPv4/],
  [[user({ level: 1 }, [uid("Doc", "d")])], /cannot be in a A::Doc/, /memberOfTypes/],
  [[{ ...user({ level: 1 }), tags: { a: 1 } }], /no tags/, /./],
  [[{ uid: uid("User", "u"), attrs: { level: 1 }, parent: [] }], /unknown key "parent"/, /parents/],
  [[{ uid: { type: "User", id: "u" } }], /no entity type "User"/, /add the namespace: A::User/],
  [[user({ level: 1 }), user({ level: 2 })], /also defined, differently/, /keep/],
  [[role("a", "a")], /its own ancestors/, /cycle/],
  [{ users: [] }, /expected a list of entities/, /entityList/],
])("the entities %j are refused", (content, message, hint) => {
  expect(read(content)).toEqual({ entities: undefined, diagnostics: [finding(message, hint)] });
});

test("the service takes 99 ancestors", () => {
  const chain = (length) => Array.from({ length }, (_, n) => role(`r${n}`, `r${n + 1}`));
  expect(read(chain(99)).diagnostics).toEqual([]);
  expect(read(chain(100)).diagnostics).toEqual([finding(/100 ancestors/)]);
});
