/** Random set-ups around one policy: the schema, the tokens, the routes of both sides, and the data that is true. */
import type { CedarRecord, CedarValue, Entity } from "../../model/entities/entity";
import type { EntityUid } from "../../model/uid";
import { Random } from "./random";

export const uid = (type: string, id: string): EntityUid => ({ type: `A::${type}`, id });

/** A way to a user, and the guard that the validator wants before it. */
const USERS = [
  ["true", "principal"],
  ["true", "principal"],
  ["true", 'A::User::"u1"'],
  ["resource has owner", "resource.owner"],
  ["principal has boss", "principal.boss"],
  ["context has by", "context.by"],
  ["resource has owner.boss", "resource.owner.boss"],
  ['resource.hasTag("k")', 'resource.getTag("k")'],
  ["true", "{ who: principal }.who"],
  ["resource is A::User", "resource"],
] as const;

const ABOUT_A_USER = [
  ...["U has flag", 'U.hasTag("k")', "U has info.flag", "U has info && U.info.org has flag"],
  ...[
    'U in A::Group::"g1"',
    'U is A::User in A::Group::"g2"',
    'U in [A::Group::"g0", A::Group::"g2"]',
    'U in A::Org::"o"',
  ],
  ...["U == principal", "U == principal", 'U == A::User::"u1"', "[U].contains(principal)"],
];

const OTHER_TESTS = [
  ...[
    "resource has flag",
    "resource has flag && resource.flag",
    "context has flag",
    'resource in A::Folder::"f1"',
  ],
  ...[
    'A::Org::"o" has flag',
    'A::Org::"o".hasTag("k")',
    'action in A::Action::"all"',
    'action == A::Action::"Other"',
  ],
];

/** What the table or the request gets wrong. */
export interface Faults {
  readonly unstored?: string;
  /** The entity whose `flag` is still stored under a former name. */
  readonly stale?: string;
  readonly leavesClaimsOut: boolean;
  /** The request says something else of the resource than its item does. */
  readonly lies: boolean;
}

export class RandomSetup extends Random {
  readonly shape = { userInOrg: this.oneIn(2), groupsNest: this.oneIn(2), groupInOrg: this.oneIn(2) };
  readonly hasPrefix = this.oneIn(2);
  /** Where users' ids were written without the prefix that their tokens get. */
  readonly bareIn = this.hasPrefix
    ? this.pick([undefined, undefined, undefined, "policies", "items", "requests"])
    : undefined;
  readonly resourceType = this.pick(["Doc", "Doc", "Doc", "User"]);
  readonly loads = !this.oneIn(4);
  readonly lookup = this.loads && this.oneIn(2);
  readonly loadsResource = this.loads && !this.oneIn(4);
  readonly isStrict = !this.oneIn(3);
  readonly hasGroups = !this.oneIn(4);
  readonly groupsAs = this.pick(["list", "list", "separated", "saml"]);
  readonly only = this.pick([undefined, undefined, undefined, undefined, ["g*"], ["g1"], ["g1", "g2"]]);
  readonly hasPartner = this.oneIn(2);
  readonly claims = this.some(["flag", "boss"]);
  readonly context = ["flag", "by"].filter(() => !this.oneIn(3));
  readonly hasFlagInRequest = this.resourceType === "Doc" && this.oneIn(2);
  /** A wider route, which both the gateway and the authorizer have. */
  readonly catchAll = this.pick([undefined, undefined, undefined, "ANY /{proxy+}", "ANY /docs/{id}"]);
  readonly gatewayLacksRoute = this.catchAll !== undefined && this.oneIn(4);
  readonly rule = this.randomRule();

  /** `hasFlags` is false for the schema from before `flag` was added. */
  schema(hasFlags = true): string {
    const { userInOrg, groupsNest, groupInOrg } = this.shape;
    const flag = hasFlags ? "flag?: Bool," : "";
    return `namespace A {
      entity Org { ${flag} } tags Bool;
      entity Group in [${[groupsNest && "Group", groupInOrg && "Org"].filter(Boolean)}];
      entity User in [Group${userInOrg ? ", Org" : ""}] { ${flag} boss?: User, info?: { flag?: Bool, org: Org } } ${this.resourceType === "Doc" ? "tags Bool" : ""};
      entity Folder in [Folder];
      entity Doc in [Folder] { ${flag} owner?: User } tags User;
      action all;
      action Read in [all] appliesTo { principal: User, resource: ${this.resourceType}, context: { flag?: Bool, by?: User } };
      action Other appliesTo { principal: User, resource: Folder, context: { flag?: Bool, by?: User } };
    }`;
  }

  /** The policies and links with ids as tokens give them, or else as they were written. */
  files(asWritten: boolean): Record<string, string> {
    const { rule } = this;
    const spelled = (text: string): string =>
      text.replace(/"([ug]\d)"/g, (_, id) => `"${this.idIn(asWritten ? "policies" : "tokens", id)}"`);
    return {
      "schema/s.cedarschema": this.schema(),
      "policies/p.cedar": spelled(
        `@id("rule") ${rule}${rule.startsWith("forbid") ? '@id("all") permit (principal, action, resource);' : ""}`,
      ),
      "policies/links.yaml": rule.includes("?")
        ? spelled('l: { template: rule, principal: A::Group::"g2" }')
        : "",
    };
  }

  idIn(place: "tokens" | "policies" | "items" | "requests", id: string): string {
    const bare = id.replace("p|", "");
    const isLeftBare =
      this.bareIn === place && (bare.startsWith("u") || (place === "policies" && this.hasGroups));
    return this.hasPrefix && /^[ug]\d$/.test(bare) && !isLeftBare ? `p|${bare}` : bare;
  }

  /** The true data. The caller is the first entity. */
  world(): { entities: Entity[]; resource: Entity; context: CedarRecord; faults: Faults } {
    const { userInOrg, groupsNest, groupInOrg } = this.shape;
    const named = (type: string, id: string): EntityUid => uid(type, this.idIn("tokens", id));
    const [groups, org] = [["g0", "g1", "g2"].map((id) => named("Group", id)), uid("Org", "o")];
    const some = (fields: Record<string, CedarValue>): CedarRecord =>
      Object.fromEntries(this.some(Object.entries(fields)));
    const [flag, user] = [
      () => this.oneIn(2),
      () => ({ __entity: named("User", this.pick(["u0", "u1", "u2"])) }),
    ];
    const entity = (
      own: EntityUid,
      attrs: CedarRecord,
      parents: readonly EntityUid[],
      tags?: CedarRecord,
    ): Entity => ({
      ...{ uid: own, attrs: some(attrs), parents: this.some(parents) },
      ...(tags && { tags: some(tags) }),
    });
    const users = ["u0", "u1", "u2"].map((id) =>
      entity(
        named("User", id),
        { flag: flag(), boss: user(), info: { ...some({ flag: flag() }), org: { __entity: org } } },
        [...groups, ...(userInOrg ? [org] : [])],
        this.resourceType === "Doc" ? { k: flag() } : undefined,
      ),
    );
    const memo = entity(
      uid("Doc", "memo"),
      { flag: flag(), owner: user() },
      [uid("Folder", "f0"), uid("Folder", "f1")],
      { k: user() },
    );
    return {
      entities: [
        ...users,
        ...groups.map((group, n) =>
          entity(group, {}, [...(groupsNest ? groups.slice(n + 1) : []), ...(groupInOrg ? [org] : [])]),
        ),
        entity(org, { flag: flag() }, [], { k: flag() }),
        entity(uid("Folder", "f0"), {}, [uid("Folder", "f1")]),
        entity(uid("Folder", "f1"), {}, []),
        memo,
      ],
      resource: this.resourceType === "Doc" ? memo : this.pick(users),
      context: some({ flag: flag(), by: user() }),
      faults: {
        unstored: this.oneIn(2) ? this.pick(["u0", "u1", "u2", "g0", "g1", "o", "f0"]) : undefined,
        stale: this.oneIn(2) ? this.pick(["u0", "u1", "o", "memo"]) : undefined,
        leavesClaimsOut: this.oneIn(2),
        lies: this.loadsResource && this.oneIn(3),
      },
    };
  }

  private randomRule(): string {
    const atom = (): string => {
      if (this.oneIn(3)) return this.pick(OTHER_TESTS);
      const [guard, who] = this.pick(USERS);
      return `(${guard} && ${this.pick(ABOUT_A_USER).replace(/\bU\b/g, who)})`;
    };
    const condition = this.pick([
      ...[atom, atom, atom],
      () => `!(${atom()})`,
      () => `${atom()} ${this.pick(["&&", "||"])} ${this.pick(["", "!"])}(${atom()})`,
      () => `if ${atom()} then ${this.oneIn(2)} else ${atom()}`,
      () => `(${atom()}) ${this.pick(["==", "!="])} (${atom()})`,
      () => `[${atom()}].contains(${this.oneIn(2)})`,
    ])();
    return `${this.pick(["forbid", "forbid", "permit"])} (
      principal ${this.pick(["", "", "", 'in A::Group::"g1"', "in ?principal"])},
      action ${this.pick(["", "", 'in A::Action::"all"'])},
      resource ${this.resourceType === "Doc" && this.oneIn(4) ? 'in A::Folder::"f1"' : ""}
    ) ${this.pick(["when", "when", "unless"])} { ${condition} };`;
  }
}
