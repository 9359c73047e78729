/** Versions of a protected API, the changes that teams make to them, and what the policies of each allow. */
import type { Effect } from "../../model/policies/policy-set";
import { Random } from "./random";

export interface ApiRule {
  readonly effect: Effect;
  readonly user?: string;
  /** The rule's actions or action group. Without this, the rule covers every action. */
  readonly actions?: readonly string[];
  /** An attribute of the document, an organisation's id, or "blocked" for a group of users. A forbid applies where it holds, and a permit elsewhere. */
  readonly test?: string;
  /** An attribute that the document must have. */
  readonly wants?: string;
  /** A new edition changes the policy's name and layout, and keeps its meaning. */
  readonly edition?: number;
}

export interface ApiVersion {
  /** The attributes that the schema gives a document. The stored item `held` has them all. */
  readonly attributes: readonly string[];
  readonly actions: readonly string[];
  /** The members of the action group. */
  readonly grouped: readonly string[];
  readonly otherTypes: readonly string[];
  /** The action of each `ANY /PATH/{id}` of the authorizer, by its path. */
  readonly routes: Readonly<Record<string, string>>;
  /** The paths for which the gateway has no route. */
  readonly unrouted: readonly string[];
  readonly rules: readonly ApiRule[];
  readonly sources: readonly (keyof typeof SOURCES)[];
  readonly audiences: readonly string[];
}

export const SOURCES = {
  staff: { issuer: "https://staff.example.com", claim: "groups", prefix: undefined },
  migrated: { issuer: "https://login.example.com", claim: "roles", prefix: undefined },
  partner: { issuer: "https://partner.example.com", claim: "teams", prefix: "q" },
} as const;

export const CALLERS = [
  { source: "staff", user: "u0", isBlocked: false },
  { source: "staff", user: "u1", isBlocked: true },
  { source: "migrated", user: "u1", isBlocked: true },
  { source: "partner", user: "guest", isBlocked: true },
] as const;

export const PATHS = ["a", "b", "c"];
export const ATTRIBUTES = ["hold", "locked"];
export const ORGS = ["main", "side"];
const ACTIONS = ["read", "edit", "export", "view"];

export const FIRST_VERSION: ApiVersion = {
  ...{
    attributes: [],
    actions: ["read", "edit"],
    grouped: [],
    otherTypes: [],
    routes: { a: "read" },
    unrouted: [],
  },
  ...{ rules: [], sources: ["staff"], audiences: ["trial"] },
};

export function schemaOf({ attributes, actions, grouped, otherTypes }: ApiVersion): string {
  const action = (id: string): string =>
    `action ${id} ${grouped.includes(id) ? "in [group]" : ""} appliesTo { principal: User, resource: Doc };`;
  return `namespace T {
    entity Group, ${["Site", ...otherTypes]};
    entity User in [Group];
    entity Org { frozen?: Bool };
    entity Doc { ${attributes.map((name) => `${name}?: Bool`).join(", ")} };
    action group;
    action other in [group] appliesTo { principal: User, resource: Doc };
    ${actions.map(action).join("\n")}
  }`;
}

export function statementOf({ effect, user, actions, test, wants, edition = 0 }: ApiRule): string {
  const holds = (owner: string, name: string): string => `${owner} has ${name} && ${owner}.${name}`;
  const condition = (name: string): string =>
    name === "blocked"
      ? 'principal in [T::Group::"blocked", T::Group::"q|blocked"]'
      : ORGS.includes(name)
        ? holds(`T::Org::"${name}"`, "frozen")
        : holds("resource", name);
  const scope = [
    `principal${user ? ` == T::User::"${user}"` : ""}`,
    `action${actions ? ` in [${actions.map((id) => `T::Action::"${id}"`)}]` : ""}`,
    "resource",
  ];
  const clauses = [
    wants ? `when { ${condition(wants)} }` : [],
    test ? `${effect === "forbid" ? "when" : "unless"} { ${condition(test)} }` : [],
  ].flat();
  return `${effect} (${scope.join(`, ${" ".repeat(edition)}`)}) ${clauses.join(" ")};`;
}

/** Decides a request on the true data without Cedar, so that the system is judged by something other than itself. */
export function allows(
  version: ApiVersion,
  { user, isBlocked }: (typeof CALLERS)[number],
  action: string | undefined,
  document: string,
): boolean {
  if (action === undefined || !version.actions.includes(action)) return false;
  const holds = (name: string): boolean =>
    name === "blocked" ? isBlocked : ORGS.includes(name) || document === "held";
  const applying = version.rules.filter(
    (rule) =>
      (rule.user ?? user) === user &&
      (rule.actions?.some((id) => id === action || (id === "group" && version.grouped.includes(action))) ??
        true) &&
      (!rule.wants || holds(rule.wants)) &&
      (!rule.test || holds(rule.test) === (rule.effect === "forbid")),
  );
  return applying.length > 0 && applying.every(({ effect }) => effect === "permit");
}

type Change = (version: ApiVersion) => ApiVersion;

export class RandomChanges extends Random {
  /** One or two edits, of the kinds that a team makes every day. */
  everyday(version: ApiVersion): ApiVersion {
    return this.changed(version, () => this.several(1, 2, () => this.pick(this.edits())));
  }

  /** A permit is narrowed or removed along with two other edits, which is how most deploys that open access come about. */
  risky(version: ApiVersion): ApiVersion {
    const narrow: Change = (each) =>
      this.withPermit(each, (rule) =>
        this.oneIn(2) ? [] : [{ ...rule, user: "u0", test: this.pick(this.tests(each)) }],
      );
    return this.changed(version, () => [
      narrow,
      ...this.several(2, 2, () => this.pick([...this.edits(), ...this.viewEdits(), ...this.viewEdits()])),
    ]);
  }

  otherTokens(version: ApiVersion): ApiVersion {
    const choices: ApiVersion["sources"][] = [
      ["staff"],
      ["migrated"],
      ["partner", "staff"],
      ["migrated", "partner"],
    ];
    return this.changed(version, () => [(each) => ({ ...each, sources: this.pick(choices) })]);
  }

  private changed(version: ApiVersion, choose: () => Change[]): ApiVersion {
    const next = tidied(choose().reduce((each, change) => tidied(change(each)), version));
    return JSON.stringify(next) === JSON.stringify(version) ? this.changed(version, choose) : next;
  }

  private edits(): Change[] {
    const add = (version: ApiVersion, effect: Effect, test: string | undefined): ApiVersion => {
      const rule = {
        effect,
        test,
        user: this.pick(["u0", "u1", undefined, undefined]),
        actions: this.pick([undefined, ["group"], ...version.actions.map((id) => [id])]),
      };
      return { ...version, rules: [...version.rules.slice(-5), rule] };
    };
    const withAttribute = (
      version: ApiVersion,
      use: (next: ApiVersion, name: string) => ApiVersion,
    ): ApiVersion => {
      const name = this.pick(ATTRIBUTES);
      return use({ ...version, attributes: [...new Set([...version.attributes, name])] }, name);
    };
    return [
      (version) => add(version, "permit", undefined),
      (version) => add(version, "permit", this.pick(this.tests(version))),
      (version) => add(version, "forbid", this.pick(this.tests(version))),
      (version) => ({ ...version, rules: version.rules.toSpliced(this.below(version.rules.length + 1), 1) }),
      (version) =>
        this.withPermit(version, (rule) => [{ ...rule, user: this.pick(["u0", "u1", undefined]) }]),
      (version) => ({
        ...version,
        rules: version.rules.map((rule) => ({ ...rule, edition: this.below(3) })),
      }),
      (version) =>
        withAttribute(version, (next, wants) => this.withPermit(next, (rule) => [{ ...rule, wants }])),
      (version) => withAttribute(version, (next, name) => add(next, "forbid", name)),
      (version) => {
        const [action, path] = [
          this.unused(ACTIONS, version.actions),
          this.unused(PATHS, Object.keys(version.routes)),
        ];
        if (!action || !path) return version;
        const next = {
          ...version,
          actions: [...version.actions, action],
          routes: { ...version.routes, [path]: action },
        };
        return this.withPermit(next, (rule) => [
          { ...rule, actions: rule.actions && [...rule.actions, action] },
        ]);
      },
      (version) => {
        const [from, to] = [this.pick(version.actions), this.unused(ACTIONS, version.actions)];
        return to ? JSON.parse(JSON.stringify(version).replaceAll(`"${from}"`, `"${to}"`)) : version;
      },
      (version) => ({ ...version, otherTypes: this.some(["Invoice", "Report"]) }),
      (version) => ({ ...version, audiences: ["trial", ...this.some(["mobile", "cli"])] }),
      (version) => this.otherTokens(version),
      (version) => this.pick(this.viewEdits())(version),
    ];
  }

  private viewEdits(): Change[] {
    return [
      (version) => ({
        ...version,
        routes: { ...version.routes, [this.pick(PATHS)]: this.pick(version.actions) },
      }),
      (version) => ({
        ...version,
        routes: { a: version.routes.a ?? "" },
        actions: version.actions.slice(0, 2),
      }),
      (version) => ({ ...version, unrouted: this.some(["b", "c"]) }),
      (version) => ({ ...version, attributes: this.some(version.attributes) }),
      (version) => ({ ...version, rules: version.rules.filter(({ test = "" }) => !ORGS.includes(test)) }),
      (version) => ({ ...version, grouped: this.some(version.actions) }),
    ];
  }

  private tests({ attributes }: ApiVersion): string[] {
    return ["blocked", ...attributes, ...ORGS];
  }

  private unused(all: readonly string[], used: readonly string[]): string | undefined {
    return all.find((each) => !used.includes(each));
  }

  private withPermit(version: ApiVersion, edit: (rule: ApiRule) => ApiRule[]): ApiVersion {
    const permits = version.rules.filter(({ effect }) => effect === "permit");
    const chosen = permits.length > 0 && this.pick(permits);
    return { ...version, rules: version.rules.flatMap((rule) => (rule === chosen ? edit(rule) : [rule])) };
  }
}

/** Drops what refers to an attribute or an action that the schema no longer has. */
function tidied(version: ApiVersion): ApiVersion {
  const { attributes, actions } = version;
  const isDeclared = (name = ""): boolean => !ATTRIBUTES.includes(name) || attributes.includes(name);
  const rules = version.rules
    .map((rule) => ({
      ...rule,
      actions: rule.actions?.filter((id) => id === "group" || actions.includes(id)),
    }))
    .filter((rule) => isDeclared(rule.test) && isDeclared(rule.wants) && rule.actions?.length !== 0);
  const routes = Object.entries(version.routes).filter(([, action]) => actions.includes(action));
  return {
    ...version,
    rules,
    routes: { a: actions[0] ?? "", ...Object.fromEntries(routes) },
    grouped: version.grouped.filter((id) => actions.includes(id)),
  };
}
