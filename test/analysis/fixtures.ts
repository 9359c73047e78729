import { mutatedItemsOf } from "../../analysis/coverage/mutations";
import { cedar } from "../../model/cedar";
import { rulesOf } from "../../model/decide/decider";
import { actionEntities } from "../../model/entities/graph";
import { fillSlots } from "../../model/evaluate/compiled-policy";
import { toPolicySet } from "../../model/policies/policy-set";
import { printTree } from "../../model/syntax/policy-tree";
import { cedarString } from "../../model/uid";
import { demoFiles } from "../support/files";
import { parsed } from "../support/random-model";

export const SEED = 20261222;
export const ANALYST = "policies/analyst-read-own-department.cedar";
export const MATRIX = "test/decisions/financial-app.yaml";

/** One of the demo's files, with a piece of it replaced. */
export function edited(path: string, from: string, to: string) {
  const text = demoFiles()[path];
  if (!text.includes(from)) throw new Error(`${path} has no ${from}`);
  return { [path]: text.replace(from, to) };
}

/** Returns Cedar's answer when it is given every policy and every entity. */
export function askCedar(model, { principal, action, resource, context }, graph) {
  const entities = [...graph.all, ...actionEntities(model.schema)];
  const policies = toPolicySet(model);
  return cedar((engine) => engine.isAuthorized({ principal, action, resource, context, entities, policies }))
    .response;
}

/** Each change that coverage tries, with all the rules that would then be in force. */
export function mutatedModels(model) {
  const linked = new Set(model.links.map(({ template }) => template));
  return [...mutatedItemsOf(model, linked)].flatMap(({ item, mutants }) => {
    const others = rulesOf(model).filter(({ name, template }) => ![name, template?.name].includes(item.name));
    const links = item.slots?.length ? model.links.filter(({ template }) => template === item.name) : [item];
    return mutants.map(({ change, tree }) => ({
      name: `${item.name}: ${change}`,
      rules: [
        ...others,
        ...(tree ? links.map((link) => parsed(link.name, printTree(fillSlots(tree, link)))) : []),
      ],
    }));
  });
}

/** Ids that YAML, a spreadsheet, XML, Markdown, a shell or a terminal would each take for something else. */
export const AWKWARD_IDS = [
  "007",
  "1e3",
  "no",
  "null",
  "2024-01-01",
  "<<",
  "__proto__",
  " padded ",
  "--help",
  "it's $(echo no) `echo no` $HOME * !",
  'quote " and \\',
  "]]></failure><a b='&amp;'>",
  "a|b\\|c [x](y) @team **z**",
  "::error::no",
  "line\nbreak\u001b[31m\uffff",
  "e\u0301 😀",
];

/** A model with a user for each awkward id. Its one policy lets them all `read` the document `d`. */
export const awkwardFiles = () => ({
  "schema/s.cedarschema":
    "namespace A { entity User; entity Doc; action read, edit appliesTo { principal: User, resource: Doc }; }",
  "policies/p.cedar": `@id(${cedarString("<p&>|`x`")}) permit (principal, action == A::Action::"read", resource);`,
  "entities.json": [
    ...AWKWARD_IDS.map((id) => ({ uid: { type: "A::User", id } })),
    { uid: { type: "A::Doc", id: "d" } },
  ],
});
