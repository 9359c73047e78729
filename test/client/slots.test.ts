/** `grant` refuses a link that can never match, exactly where a declared link is refused. */
import { InputError } from "cdktf-verified-permissions/client";
import { findMisfit, readTemplateScope } from "../../client/links/template-scope";
import { Random } from "../harness/random";
import { load } from "../support/model";
import { doc, staff, user, useStore } from "./fixtures";

const { client, store, calls } = useStore();

test.each([
  [
    "a group for principal ==",
    staff,
    /link\.principal: no request can match principal == Shared::Team::"staff"/,
  ],
  ["a document as the principal", doc("d"), /link\.principal: .*give a User/],
])("a grant with %s is refused, and makes no link", async (_, principal, message) => {
  const grant = client().grant({ template: store().ids.share, principal, resource: doc("d") });
  await expect(grant).rejects.toThrow(message);
  await expect(grant).rejects.toBeInstanceOf(InputError);
  expect(calls("CreatePolicy")).toEqual([]);
});

test("a template is read once for all the grants that fit it", async () => {
  const authz = client();
  await Promise.all(
    ["a", "b", "c"].map((id) =>
      authz.grant({ template: store().ids.share, principal: user(id), resource: doc("d") }),
    ),
  );
  expect(calls("GetPolicyTemplate")).toHaveLength(1);
});

test("a role that may not read templates can still grant, and is held to the schema", async () => {
  const send = (command, options) =>
    command.constructor.name === "GetPolicyTemplateCommand"
      ? Promise.reject(Object.assign(new Error("no"), { name: "AccessDeniedException" }))
      : store().client.send(command, options);
  const grant = (principal) =>
    client({ sdk: { send } }).grant({ template: store().ids.share, principal, resource: doc("d") });
  await grant(user("a"));
  await expect(grant(doc("d"))).rejects.toThrow(InputError);
  expect(calls("CreatePolicy")).toHaveLength(1);
});

test("the client and Cedar's validator refuse the same links, however the scope is written", () => {
  const random = new Random(3);
  const types = ["User", "Bot", "Team", "Doc", "Folder"];
  const slot = (name) =>
    random.pick([
      `${name} == ?${name}`,
      `${name} in ?${name}`,
      `${name} is A::${random.pick(types)} in ?${name}`,
    ]);
  const action = () =>
    random.pick([
      "action",
      'action == A::Action::"Run"',
      'action in A::Action::"all"',
      'action in [A::Action::"Read", A :: Action::"a,]b",]',
    ]);
  const cases = Array.from({ length: 300 }, (_, n) => ({
    name: `t${n}`,
    text: `@id("t${n}") @note("(principal, x)") permit ( // (principal == ?principal,\n ${slot("principal")}, ${action()}, ${slot("resource")});`,
    link: {
      principal: { type: `A::${random.pick(types.slice(0, 4))}`, id: "x" },
      resource: { type: `A::${random.pick(types.slice(2))}`, id: "y" },
    },
  }));
  const { model, errors } = load({
    "schema/s.cedarschema": `namespace A {
      entity Team; entity User in [Team]; entity Bot; entity Folder; entity Doc in [Folder];
      action all;
      action Read, "a,]b" in [all] appliesTo { principal: User, resource: Doc };
      action Run appliesTo { principal: [Bot, Team], resource: Folder };
    }`,
    ...Object.fromEntries(cases.map(({ name, text }) => [`policies/${name}.cedar`, text])),
    "policies/links.yaml": JSON.stringify(
      Object.fromEntries(cases.map(({ name, link }) => [`of-${name}`, { template: name, ...link }])),
    ),
  });
  const sound = cases.filter(({ name }) => !errors.some(({ file }) => file === `policies/${name}.cedar`));
  const refused = sound.filter(({ name }) => errors.some(({ message }) => message.startsWith(`of-${name}:`)));
  expect(sound.filter(({ text, link }) => findMisfit(link, readTemplateScope(text), model.schema))).toEqual(
    refused,
  );
  expect(Math.min(refused.length, sound.length - refused.length)).toBeGreaterThan(10);
});
