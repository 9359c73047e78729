/**
 * One ordinary company of any size. Its documents have an owner, viewers, a team, a folder, a date and an amount.
 * Each policy comes with the same test in JavaScript, from which a benchmark works out what the answer must be.
 */
export const range = <Item>(amount: number, make: (n: number) => Item): Item[] =>
  Array.from({ length: amount }, (_, n) => make(n));

const [TEAMS, FOLDERS, DRIVES] = [100, 200, 10];
const HOUR = 3_600_000;
const ACTIONS = ["read", "edit", "delete"] as const;

interface User {
  readonly n: number;
  readonly team: number;
  readonly isAdmin: boolean;
  /** The folder that the user works in. */
  readonly home: number;
  /** The end of the user's contract. No two dates in the company are the same. */
  readonly until: number;
  readonly limit: number;
}

interface Doc {
  readonly owner: number;
  readonly viewers: readonly number[];
  readonly team: number;
  readonly folder: number;
  readonly made: number;
  readonly amount: number;
}

/** Visits every number below `size` once, in an order that looks random. The steps are primes. */
const shuffled = (n: number, step: number, size: number): number => (n * step + 11) % size;

function staffOf(size: number): { users: User[]; docs: Doc[] } {
  const start = Date.parse("2025-01-01");
  return {
    users: range(size, (n) => ({
      n,
      team: n % TEAMS,
      isAdmin: n % 500 === 0,
      home: shuffled(n, 13, FOLDERS),
      until: start + shuffled(n, 7919, size) * HOUR + 1000,
      limit: 100 * shuffled(n, 6271, size) + 50,
    })),
    docs: range(size, (n) => ({
      owner: n,
      viewers: range(8, (viewer) => shuffled(n * 8 + viewer, 3001, size)),
      team: shuffled(n, 37, TEAMS),
      folder: n % FOLDERS,
      made: start + shuffled(n, 3571, size) * HOUR,
      amount: 100 * shuffled(n, 2749, size),
    })),
  };
}

interface CompanyPolicy {
  readonly effect: "permit" | "forbid";
  /** Absent for every action. */
  readonly action?: (typeof ACTIONS)[number];
  readonly condition: string;
  applies(user: User, doc: Doc): boolean;
}

export const POLICIES = {
  admins: { effect: "permit", condition: 'principal in App::Role::"admin"', applies: (user) => user.isAdmin },
  owner: {
    effect: "permit",
    condition: "resource.owner == principal",
    applies: (user, doc) => doc.owner === user.n,
  },
  viewers: {
    effect: "permit",
    action: "read",
    condition: "resource.viewers.contains(principal)",
    applies: (user, doc) => doc.viewers.includes(user.n),
  },
  team: {
    effect: "permit",
    action: "read",
    condition: "principal in resource.team",
    applies: (user, doc) => doc.team === user.team,
  },
  folder: {
    effect: "permit",
    action: "read",
    condition: "resource in principal.home",
    applies: (user, doc) => doc.folder === user.home,
  },
  dates: {
    effect: "forbid",
    condition: "resource.made > principal.until",
    applies: (user, doc) => doc.made > user.until,
  },
  amounts: {
    effect: "forbid",
    action: "edit",
    condition: "resource.amount > principal.limit",
    applies: (user, doc) => doc.amount > user.limit,
  },
  /** Not part of the ordinary company. It opens about a quarter of all pairs of a user and a document. */
  sweeping: {
    effect: "permit",
    action: "read",
    condition: "resource.amount <= principal.limit",
    applies: (user, doc) => doc.amount <= user.limit,
  },
} satisfies Record<string, CompanyPolicy>;

export type PolicyName = keyof typeof POLICIES;
export const ORDINARY = (Object.keys(POLICIES) as PolicyName[]).filter((name) => name !== "sweeping");

/** Counts the allowed requests by trying every one. A new permit gains the difference, and a new forbid loses it. */
export function countAllowed(size: number, names: readonly PolicyName[]): number {
  const { users, docs } = staffOf(size);
  let allowed = 0;
  for (const action of ACTIONS) {
    const policies = names
      .map((name): CompanyPolicy => POLICIES[name])
      .filter((policy) => (policy.action ?? action) === action);
    const [permits = [], forbids = []] = ["permit", "forbid"].map((effect) =>
      policies.filter((policy) => policy.effect === effect),
    );
    for (const user of users) {
      const settled = new Uint8Array(size);
      for (const { applies } of forbids)
        for (let n = 0; n < size; n++) if (applies(user, docs[n] as Doc)) settled[n] = 1;
      for (const { applies } of permits) {
        for (let n = 0; n < size; n++) {
          if (settled[n] || !applies(user, docs[n] as Doc)) continue;
          settled[n] = 1;
          allowed++;
        }
      }
    }
  }
  return allowed;
}

const ref = (type: string, id: string) => ({ type: `App::${type}`, id });
const entity = (type: string, id: string, attrs: object, ...parents: object[]) => ({
  uid: ref(type, id),
  attrs,
  parents,
});
const date = (time: number) => ({ __extn: { fn: "datetime", arg: new Date(time).toISOString() } });

/** The files of a company that has `size` users and as many documents. */
export function companyFiles(size: number, names: readonly PolicyName[] = ORDINARY): Record<string, string> {
  const { users, docs } = staffOf(size);
  const [user, team] = [(n: number) => ref("User", `u${n}`), (n: number) => ref("Team", `team${n}`)];
  const folder = (n: number) => ref("Folder", `folder${n}`);
  const entities = [
    ...range(TEAMS, (n) => entity("Team", `team${n}`, {})),
    ...range(FOLDERS, (n) => entity("Folder", `folder${n}`, {}, ref("Folder", `drive${n % DRIVES}`))),
    ...users.map(({ n, home, until, limit, ...rest }) => {
      const attrs = { email: `u${n}@example.com`, home: folder(home), until: date(until), limit };
      return entity("User", `u${n}`, attrs, team(rest.team), ref("Role", rest.isAdmin ? "admin" : "staff"));
    }),
    ...docs.map(({ owner, viewers, made, amount, ...rest }, n) => {
      const people = { owner: user(owner), viewers: viewers.map(user), team: team(rest.team) };
      const attrs = { title: `Title ${n}`, ...people, made: date(made), amount };
      return entity("Doc", `doc${n}`, attrs, folder(rest.folder));
    }),
  ];
  const policies = names.map((name) => {
    const { effect, action, condition }: CompanyPolicy = POLICIES[name];
    const scope = action ? `action == App::Action::"${action}"` : "action";
    return [`policies/${name}.cedar`, `${effect} (principal, ${scope}, resource) when { ${condition} };`];
  });
  return {
    "schema/app.cedarschema": `namespace App {
      entity Role;
      entity Team;
      entity Folder in [Folder];
      entity User in [Role, Team] { email: String, home: Folder, until: datetime, limit: Long };
      entity Doc in [Folder] {
        title: String, owner: User, viewers: Set<User>, team: Team, made: datetime, amount: Long
      };
      action ${ACTIONS} appliesTo { principal: User, resource: Doc };
    }`,
    ...Object.fromEntries(policies),
    "test/decisions/entities.json": JSON.stringify(entities),
    "test/decisions/t.csv": "principal,action,resource,expect\nu0,delete,doc0,ALLOW\nu1,delete,doc2,DENY\n",
  };
}

/** A schema with many types and three actions for each. Every policy is about another type, and is of one of four kinds. */
export function wideFiles(types: number, policies: number): Record<string, string> {
  const actions = (n: number): string[] => ["read", "edit", "delete"].map((verb) => `${verb}${n}`);
  const kinds = [
    (n: number) =>
      `permit (principal, action == App::Action::"read${n}", resource is App::T${n}) when { principal.level >= resource.level && resource.tag${n} == "open" };`,
    (n: number) =>
      `permit (principal in App::Role::"r${n}", action in [${actions(n).map((id) => `App::Action::"${id}"`)}], resource);`,
    (n: number) =>
      `permit (principal, action == App::Action::"edit${n}", resource) when { resource.owner == principal } unless { resource.level > 3 };`,
    (n: number) =>
      `forbid (principal, action == App::Action::"delete${n - 2}", resource is App::T${n - 2}) when { resource.level > 1 || resource.tag${n - 2} like "hold*" };`,
  ];
  const entities = [
    { uid: ref("User", "ann"), attrs: { level: 2 }, parents: range(policies, (n) => ref("Role", `r${n}`)) },
    { uid: ref("User", "bob"), attrs: { level: 0 }, parents: [] },
    ...range(policies, (n) => ({
      uid: ref(`T${n}`, `x${n}`),
      attrs: { level: 1, owner: ref("User", "ann"), [`tag${n}`]: "open" },
      parents: [],
    })),
  ];
  const rows = range(policies, (n) =>
    actions(n).flatMap((action, verb) => {
      const isAllowed = n % 4 === 1 || (n % 4 === 0 && verb === 0) || (n % 4 === 2 && verb === 1);
      return [`ann,${action},x${n},${isAllowed ? "ALLOW" : "DENY"}`, `bob,${action},x${n},DENY`];
    }),
  );
  return {
    "schema/app.cedarschema": `namespace App {
      entity Role;
      entity User in [Role] { level: Long };
      ${range(types, (n) => `entity T${n} { level: Long, owner: User, tag${n}: String };\naction ${actions(n)} appliesTo { principal: User, resource: T${n} };`).join("\n")}
    }`,
    ...Object.fromEntries(range(policies, (n) => [`policies/p${n}.cedar`, kinds[n % 4]?.(n)])),
    "test/decisions/entities.json": JSON.stringify(entities),
    "test/decisions/t.csv": ["principal,action,resource,expect", ...rows.flat()].join("\n"),
  };
}

/** As `wideFiles`, with nine more policies for each type. None of those applies to a case, so their changes are the slow ones that survive. */
export function manyTypeFiles(types: number): Record<string, string> {
  const files = wideFiles(types, types);
  const conditions = (n: number): string[] => [
    "resource.owner == principal && resource.level > 3",
    `principal.level > resource.level && resource.tag${n} == "closed"`,
    `principal in App::Role::"r${n}" && principal.level >= 2 && resource.tag${n} like "hold*"`,
  ];
  const policies = range(types, (n) =>
    ["read", "edit", "delete"].flatMap((verb, at) =>
      conditions(n).map(
        (condition, kind) =>
          `@id("${verb}${n}-${kind}") ${kind === at ? "forbid" : "permit"} (principal is App::User, action == App::Action::"${verb}${n}", resource is App::T${n}) when { ${condition} };`,
      ),
    ),
  );
  return { ...files, "policies/more.cedar": policies.flat().join("\n") };
}
