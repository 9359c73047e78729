/** Random versions of a protected API: its schema, its routes, and policies that name entities. */
import type { Effect } from "../../model/policies/policy-set";
import { seededPicker } from "./versions";

interface ApiRule {
  readonly effect: Effect;
  readonly user?: string;
  /** An action or a group. */
  readonly action?: string;
  /** An attribute of the document or an organisation's id. A forbid applies where it is set, a permit elsewhere. */
  readonly test?: string;
}

export interface ApiVersion {
  /** Those that the schema gives a document. Its items have them all. */
  readonly attributes: readonly string[];
  /** The members of the action group. */
  readonly grouped: readonly string[];
  /** The action of each route, by the first segment of its path. */
  readonly routes: Readonly<Record<string, string>>;
  readonly rules: readonly ApiRule[];
}

export const USERS = ["u0", "u1"];
export const PATHS = ["a", "b"];
const ATTRIBUTES = ["hold", "locked"];
const ORGS = ["main", "side"];
const ACTIONS = ["read", "edit"];

/** The attributes of each item of the entity table. */
export const ITEMS: Readonly<Record<string, readonly string[]>> = {
  'T::Doc::"plain"': [],
  'T::Doc::"held"': ATTRIBUTES,
  ...Object.fromEntries(ORGS.map((id) => [`T::Org::"${id}"`, ["frozen"]])),
};

export function schemaOf({ attributes, grouped }: ApiVersion): string {
  const action = (id: string): string =>
    `action ${id} ${grouped.includes(id) ? "in [group]" : ""} appliesTo { principal: User, resource: Doc };`;
  return `namespace T {
    entity User;
    entity Org { frozen?: Bool };
    entity Doc { ${attributes.map((name) => `${name}?: Bool`).join(", ")} };
    action group;
    action other in [group] appliesTo { principal: User, resource: Doc };
    ${ACTIONS.map(action).join("\n")}
  }`;
}

export function statementOf({ effect, user, action, test }: ApiRule): string {
  const [owner, name] = ORGS.includes(test ?? "") ? [`T::Org::"${test}"`, "frozen"] : ["resource", test];
  const condition = test
    ? ` ${effect === "forbid" ? "when" : "unless"} { ${owner} has ${name} && ${owner}.${name} }`
    : "";
  const scope = [
    `principal${user ? ` == T::User::"${user}"` : ""}`,
    `action${action ? ` in T::Action::"${action}"` : ""}`,
  ];
  return `${effect} (${scope.join(", ")}, resource)${condition};`;
}

/** The same text for two versions that give the handler the same schema, routes and named entities. */
export function viewOf({ attributes, grouped, routes, rules }: ApiVersion): string {
  const named = ORGS.filter((id) => rules.some(({ test }) => test === id));
  return JSON.stringify([attributes, grouped, PATHS.map((path) => routes[path]), named]);
}

export const FIRST_VERSION: ApiVersion = { attributes: [], grouped: [], routes: { a: "read" }, rules: [] };

/** Gives a function that changes a version in one to three ways. */
export function randomChanges(seed: number): (version: ApiVersion) => ApiVersion {
  const pick = seededPicker(seed);
  const toggled = (all: readonly string[], chosen: readonly string[]): string[] => {
    const one = pick(all);
    return all.filter((each) => chosen.includes(each) !== (each === one));
  };
  const withRule = (
    version: ApiVersion,
    effect: Effect,
    tests: readonly (string | undefined)[],
  ): ApiVersion => {
    const rule = {
      effect,
      user: pick([...USERS, undefined]),
      action: pick([...ACTIONS, "group", undefined]),
      test: pick(tests),
    };
    return { ...version, rules: [...version.rules.slice(-3), rule] };
  };
  const changes: ((version: ApiVersion) => ApiVersion)[] = [
    (version) => withRule(version, "permit", [undefined]),
    (version) => withRule(version, "permit", [undefined, ...version.attributes, ...ORGS]),
    (version) => withRule(version, "forbid", [undefined, ...version.attributes, ...ORGS]),
    (version) => ({ ...version, rules: version.rules.filter(() => pick([true, false])) }),
    (version) => {
      const attributes = toggled(ATTRIBUTES, version.attributes);
      const rules = version.rules.filter(
        ({ test = "" }) => !ATTRIBUTES.includes(test) || attributes.includes(test),
      );
      const added = attributes.filter((name) => !version.attributes.includes(name));
      return {
        ...version,
        attributes,
        rules: [...rules, ...added.map((test) => ({ effect: "forbid" as const, test }))],
      };
    },
    (version) => ({ ...version, grouped: toggled(ACTIONS, version.grouped) }),
    (version) => ({
      ...version,
      routes: { a: pick(ACTIONS), ...pick<ApiVersion["routes"]>([{}, { b: pick(ACTIONS) }]) },
    }),
  ];
  return (version) => {
    let next = version;
    while (JSON.stringify(next) === JSON.stringify(version)) {
      for (let left = pick([1, 2, 3]); left > 0; left--) next = pick(changes)(next);
    }
    return next;
  };
}
