/** A large model and its tables. What is allowed is worked out here, so that a run also proves the decisions. */
import { range } from "../size/company";

const [TEAMS, USERS, DOCS] = [250, 500, 250];
const ACTIONS = ["read", "edit", "share", "delete"] as const;
type Action = (typeof ACTIONS)[number];

const levelOf = (n: number): number => n % 7;
const ownerOf = (doc: number): number => doc + TEAMS * (doc % 2);

/** Each team has four policies, which makes 1,000. */
const POLICIES = Object.fromEntries(
  range(TEAMS, (n) => {
    const team = `App::Team::"team-${n}"`;
    const within = (action: string): string =>
      `permit (principal in ${team}, action ${action}, resource in ${team})`;
    return [
      [
        `read-${n}`,
        `permit (principal in ${team}, action == App::Action::"read", resource) when { principal.level >= resource.level };`,
      ],
      [`edit-${n}`, `${within('in [App::Action::"edit", App::Action::"delete"]')};`],
      [`share-${n}`, `${within('== App::Action::"share"')} when { resource.owner == principal };`],
      [
        `keep-${n}`,
        `forbid (principal, action == App::Action::"delete", resource in ${team}) when { resource.level > 3 };`,
      ],
    ];
  }).flat(),
) as Record<string, string>;

function isAllowed(user: number, action: Action, doc: number): boolean {
  const isTeams = user % TEAMS === doc % TEAMS;
  return {
    read: levelOf(user) >= levelOf(doc),
    edit: isTeams,
    share: isTeams && ownerOf(doc) === user,
    delete: isTeams && levelOf(doc) <= 3,
  }[action];
}

const uid = (type: string, n: number) => ({ type: `App::${type}`, id: `${type.toLowerCase()}-${n}` });

/** This model has 1,000 policies too. */
const ENTITIES = [
  ...range(TEAMS, (n) => ({ uid: uid("Team", n), attrs: {}, parents: [] })),
  ...range(USERS, (n) => ({
    uid: uid("User", n),
    attrs: { level: levelOf(n) },
    parents: [uid("Team", n % TEAMS)],
  })),
  ...range(DOCS, (n) => ({
    uid: uid("Doc", n),
    attrs: { level: levelOf(n), owner: { __entity: uid("User", ownerOf(n)) } },
    parents: [uid("Team", n % TEAMS)],
  })),
];

export const MODEL_FILES = {
  "schema/app.cedarschema": `namespace App {
    entity Team;
    entity User in [Team] { level: Long };
    entity Doc in [Team] { level: Long, owner: User };
    action ${ACTIONS.join(", ")} appliesTo { principal: User, resource: Doc };
  }`,
  "policies/teams.cedar": Object.entries(POLICIES)
    .map(([name, text]) => `@id("${name}") ${text}`)
    .join("\n"),
  "entities.json": JSON.stringify(ENTITIES),
};

/**
 * A table of distinct cells, spread over all users and documents. Each user is asked about their own team's documents
 * first.
 */
export function table(cells: number): string {
  const rows = range(cells, (n) => {
    const pair = Math.floor(n / ACTIONS.length);
    const [user, action] = [pair % USERS, ACTIONS[n % ACTIONS.length] ?? "read"];
    const doc = (user + Math.floor(pair / USERS)) % DOCS;
    return `user-${user},${action},doc-${doc},${isAllowed(user, action, doc) ? "ALLOW" : "DENY"}`;
  });
  return ["principal,action,resource,expect", ...rows].join("\n");
}
