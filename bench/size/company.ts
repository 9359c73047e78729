/** Models of a real company's size. Each table is right by construction, and so are the gains of the diff. */
export const range = <Item>(amount: number, make: (n: number) => Item): Item[] =>
  Array.from({ length: amount }, (_, n) => make(n));

const DEPARTMENTS = 100;
const ref = (type: string, id: string) => ({ type: `App::${type}`, id });

/** As many users as documents. */
export function companyFiles(size: number): Record<string, string> {
  const users = range(size, (n) => ({
    uid: ref("User", `u${n}`),
    attrs: { email: `u${n}@example.com`, department: `d${n % DEPARTMENTS}`, level: n % 5 },
    parents: [ref("Role", n % 500 === 0 ? "admin" : `r${n % 20}`)],
  }));
  const documents = range(size, (n) => ({
    uid: ref("Doc", `doc${n}`),
    attrs: {
      title: `Title ${n}`,
      department: `d${n % DEPARTMENTS}`,
      level: n % 3,
      owner: ref("User", `u${n}`),
    },
    parents: [],
  }));
  return {
    "schema/app.cedarschema": `namespace App {
      entity Role;
      entity User in [Role] { email: String, department: String, level: Long };
      entity Doc { title: String, department: String, level: Long, owner: User };
      action read, edit, delete appliesTo { principal: User, resource: Doc };
    }`,
    "policies/owners.cedar": "permit (principal, action, resource) when { resource.owner == principal };",
    "policies/admins.cedar": 'permit (principal in App::Role::"admin", action, resource);',
    "policies/keep.cedar":
      'forbid (principal, action == App::Action::"delete", resource) when { resource.level > 1 };',
    "test/decisions/entities.json": JSON.stringify([...users, ...documents]),
    "test/decisions/t.csv": "principal,action,resource,expect\nu1,read,doc1,ALLOW\nu1,read,doc2,DENY\n",
  };
}

export const NEW_PERMIT = `permit (principal, action == App::Action::"read", resource)
  when { principal.department == resource.department && principal.level >= resource.level };`;

export function gainsOf(size: number): string[] {
  return range(size, (user) =>
    range(size / DEPARTMENTS, (n) => n * DEPARTMENTS + (user % DEPARTMENTS))
      .filter((doc) => user % 500 !== 0 && doc !== user && user % 5 >= doc % 3)
      .map((doc) => `App::User::"u${user}" App::Doc::"doc${doc}"`),
  ).flat();
}

/** Three actions a type. The policies are of four kinds, each about another type. */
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
