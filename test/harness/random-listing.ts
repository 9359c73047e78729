/** Seeded policies, links and data of the kinds that a list screen meets, with absent values and dangling references. */
import type { Link, Entity as PlainEntity } from "../../client";
import { type CedarRecord, type CedarValue, type Entity, plainData } from "../../model/entities/entity";
import { cedarString, type EntityUid, formatUid } from "../../model/uid";
import { Random } from "./random";

/** What a group and an org can be in: flat groups, nested ones, or two types that can be in each other. */
const HIERARCHIES = [
  ["", ""],
  ["in [Group]", ""],
  ["in [Group, Org]", ""],
  ["in [Group, Org]", "in [Group]"],
];

export const listingSchema = (variant: number): string => `namespace A {
  entity Org ${HIERARCHIES[variant]?.[1]};
  entity Group ${HIERARCHIES[variant]?.[0]};
  entity User in [Group] {
    level?: Long, name?: String, active?: Bool, boss?: User, skills?: Set<String>, teams?: Set<Group>, since?: datetime
  } tags Long;
  entity Folder in [Folder, Org] { level?: Long, owner?: User, readers?: Set<Group> };
  entity Doc in [Folder, Org] {
    level?: Long, path?: String, owner?: User, folder?: Folder, team?: Group, open?: Bool, readers?: Set<Group>,
    labels?: Set<String>, marks?: Set<Long>, price?: decimal, made?: datetime, ttl?: duration, net?: ipaddr
  } tags Set<String>;
  type Context = { from: ipaddr, now: datetime, n?: Long, grants: Set<{ doc: Doc, to: User }> };
  action look;
  action read in [look] appliesTo { principal: User, resource: [Doc, Folder], context: Context };
  action edit appliesTo { principal: User, resource: [Doc, Folder], context: Context };
}`;

export const TYPES = ["Org", "Group", "User", "Folder", "Doc"] as const;
export type Type = (typeof TYPES)[number];
export type IdStyle = "text" | "uuid" | "integer";

const uuid = (n: number): string => `0000000a-0000-4000-8000-00000000000${n}`;

/** The last id of each style is never stored. */
const IDS: Record<IdStyle, readonly string[]> = {
  text: ["a", "7", "o'b,\"\\%", uuid(1), "A"],
  uuid: [0, 1, 2, 3, 4].map(uuid),
  integer: ["7", "-1", "0", "70000", "8"],
};

/** Ids that PostgreSQL would take for another, or would abort a query over. */
const MISFITS = [
  "007",
  "+7",
  " 7",
  "9999999999",
  "99999999999999999999",
  uuid(1).toUpperCase(),
  uuid(2).replaceAll("-", ""),
  uuid(3),
  "7",
  "x\0",
];

const TEXTS = ["", "a", "b", "A", "ab", "a_", "%", "a\\", "a,b", "7", "é*"];
const NUMBERS = [0, 1, 2, 3, -1];
const EXTENSIONS = {
  ip: [
    "10.0.0.1",
    "10.0.0.0/8",
    "10.1.0.1/8",
    "127.0.0.1",
    "127.0.0.1/4",
    "224.0.0.0/4",
    "::1",
    "ff02::1",
    "::/0",
  ],
  decimal: ["0.0", "1.5", "1.5000", "-0.0001", "922337203685477.5807"],
  datetime: [
    "1970-01-01",
    "1969-12-31T23:59:59.999Z",
    "2024-02-29",
    "2024-02-29T00:00:00.001Z",
    "2024-03-01",
    "2024-03-10T09:30:00Z",
  ],
  duration: ["0ms", "1d", "-1ms", "-1d1h", "999ms", "1m1s"],
};

/** Each `<name>` is a hole for one of that name's forms. The first three of each never lead back to it. */
const GRAMMAR: Readonly<Record<string, readonly string[]>> = {
  user: [
    "principal",
    "resource.owner",
    "<User>",
    "principal.boss",
    "resource.folder.owner",
    "(if <test> then <user> else <user>)",
    "{ x: <user>, y: <long> }.x",
  ],
  group: ["<Group>", "resource.team", "<Org>"],
  groups: [
    "resource.readers",
    "principal.teams",
    "[<group>, <Group>]",
    "resource.folder.readers",
    "<user>.teams",
  ],
  long: [
    ...[
      "<number>",
      "principal.level",
      "resource.level",
      "<user>.level",
      "(<long> + <long>)",
      "(<long> - <long>)",
      "(<long> * <long>)",
      "(-(<long>))",
    ],
    ...[
      "(9223372036854775806 + <long>)",
      "<span>.toSeconds()",
      "<span>.toDays()",
      "<span>.toMilliseconds()",
      "<user>.getTag(<string>)",
      "(if <test> then <long> else <long>)",
    ],
  ],
  string: [
    "<text>",
    "principal.name",
    "resource.path",
    "<user>.name",
    "(if <test> then <string> else <string>)",
  ],
  strings: [
    "principal.skills",
    "resource.labels",
    "[<text>, <string>]",
    "<user>.skills",
    "resource.getTag(<string>)",
    "[<text>, <text>, <number>]",
  ],
  longs: ["resource.marks", "[<number>, <number>]", "[<long>, <number>]"],
  address: ["context.from", "<ip>", "resource.net"],
  money: ["resource.price", "<decimal>"],
  time: [
    "context.now",
    "resource.made",
    "principal.since",
    "<datetime>",
    "<time>.offset(<span>)",
    "<time>.toDate()",
    'context.now.offset(duration("9000000000000000000ms"))',
  ],
  span: ["resource.ttl", "<duration>", "<duration>", "<time>.durationSince(<time>)", "<time>.toTime()"],
  order: ["<", "<=", ">", ">=", "==", "!="],
  pattern: ['"a*"', '"*b"', '"a_"', '"%"', '"*"', '"*\\\\"', '"é\\*"', '"*,*"', '"*\\0*"'],
  test: [
    ...[
      "principal.active",
      "resource.open",
      "principal in <Group>",
      "<long> <order> <long>",
      "<long> <order> <long>",
      "<user> == <user>",
      "<user> == principal",
    ],
    ...[
      "<user> in <group>",
      "<user> in <groups>",
      "principal in <groups>",
      "<group> in <group>",
      "<group> in <groups>",
      "resource in <Folder>",
      "resource in <group>",
      "resource in resource.folder",
    ],
    ...[
      "resource.folder in [<Folder>, <Org>]",
      "<Folder> in resource.folder",
      "<user> is A::User in <group>",
      "resource is A::Doc",
      "<groups>.contains(<group>)",
      "<groups>.containsAny(<groups>)",
    ],
    ...[
      "<string> == <string>",
      "<string> like <pattern>",
      "<strings>.contains(<string>)",
      "<strings>.containsAll(<strings>)",
      "<strings>.containsAny(<strings>)",
      "<strings> == <strings>",
      "<strings>.isEmpty()",
    ],
    ...[
      "<longs>.contains(<long>)",
      "<longs> == <longs>",
      "resource has owner",
      "resource has folder.owner",
      "principal has boss.boss",
      "resource has labels",
      "context has n",
    ],
    ...[
      "(resource has level && resource.level > <long>)",
      "(resource has owner && resource.owner == principal)",
      "(principal has name && principal.name like <pattern>)",
    ],
    ...[
      "<user>.hasTag(<string>)",
      "resource.hasTag(<string>)",
      "context.grants.contains({ doc: resource, to: <user> })",
      "{ a: <long>, b: <string> } == { a: <long>, b: <string> }",
    ],
    ...[
      "<address>.isInRange(<address>)",
      "<address> == <address>",
      "<address>.isLoopback()",
      "<address>.isMulticast()",
      "<address>.isIpv4()",
    ],
    ...[
      "<money>.lessThan(<money>)",
      "<money>.greaterThanOrEqual(<money>)",
      "<money> == <money>",
      "<time> <order> <time>",
      "<time> <order> <time>",
      "<span> <order> <span>",
      "[<time>, <datetime>].contains(<time>)",
    ],
    ...[
      "!(<test>)",
      "!(<test>)",
      "(<test> && <test>)",
      "(<test> && <test>)",
      "(<test> || <test>)",
      "(<test> || <test>)",
      "(<test>) == (<test>)",
      "(if <test> then <test> else <test>)",
    ],
    // These do not validate.
    ...["<long> == <string>", "(<test> && <long>)", "<user> in <strings>"],
  ],
};

export class RandomListing extends Random {
  readonly variant = this.below(HIERARCHIES.length);

  constructor(
    seed: number,
    private readonly styles: Readonly<Record<Type, IdStyle>>,
  ) {
    super(seed);
  }

  uid(type: Type): EntityUid {
    return { type: `A::${type}`, id: this.pick(IDS[this.styles[type]]) };
  }

  /** For policies and links, which may name anything. */
  anyUid(type: Type): EntityUid {
    return this.oneIn(6) ? { type: `A::${type}`, id: this.pick(MISFITS) } : this.uid(type);
  }

  text(name: string, depth = 3): string {
    if (name === "text") return cedarString(this.pick(TEXTS));
    if (name === "number") return String(this.pick(NUMBERS));
    if (name in EXTENSIONS) return `${name}("${this.pick(EXTENSIONS[name as keyof typeof EXTENSIONS])}")`;
    if (name in this.styles) return formatUid(this.anyUid(name as Type));
    const forms = GRAMMAR[name] ?? [];
    const isLeaf = !["order", "pattern"].includes(name) && (depth <= 0 || (name !== "test" && this.oneIn(2)));
    return this.pick(isLeaf ? forms.slice(0, 3) : forms).replace(/<(\w+)>/g, (_, hole) =>
      this.text(hole, depth - 1),
    );
  }

  /** A template if it is given slots. */
  policy(effect: string, slots: readonly string[] = []): string {
    const scope = (part: string, type: Type, groups: readonly Type[]): string => {
      const isSlot = slots.includes(part);
      const [one, group] = isSlot
        ? [`?${part}`, `?${part}`]
        : [this.text(type), this.text(this.pick(groups))];
      return isSlot || this.oneIn(4)
        ? `${part} ${this.pick([`== ${one}`, `in ${group}`, `in ${group}`, `is A::${type} in ${group}`])}`
        : part;
    };
    const action = this.oneIn(3)
      ? this.pick(['action == A::Action::"edit"', 'action in A::Action::"look"'])
      : "action";
    const clauses = this.several(
      slots.length > 0 ? 0 : 1,
      this.oneIn(4) ? 2 : 1,
      () => ` ${this.oneIn(4) ? "unless" : "when"} { ${this.text("test")} }`,
    );
    return `${effect} (${scope("principal", "User", ["Group", "Org"])}, ${action}, ${scope("resource", "Doc", ["Folder", "Org"])})${clauses.join("")};`;
  }

  /** Some static policies, and some templates with their slots. */
  policies(): { text: string; slots: string[] }[] {
    const slots = (): string[] => [
      ...this.pick([["principal", "resource"], ["principal", "resource"], ["principal"], ["resource"]]),
    ];
    return [
      ...(this.oneIn(4) ? [{ text: "permit (principal, action, resource);", slots: [] }] : []),
      ...[...this.several(1, 2, () => "permit"), ...this.several(0, 1, () => "forbid")].map((effect) => ({
        text: this.policy(effect),
        slots: [],
      })),
      ...this.several(0, 2, slots).map((each) => ({
        text: this.policy(this.pick(["permit", "permit", "forbid"]), each),
        slots: each,
      })),
    ];
  }

  link(template: string, slots: readonly string[]): Link {
    return {
      template,
      ...(slots.includes("principal") && {
        principal: this.anyUid(this.pick(["User", "User", "Group", "Org"])),
      }),
      ...(slots.includes("resource") && {
        resource: this.anyUid(this.pick(["Doc", "Doc", "Folder", "Folder", "Org"])),
      }),
    };
  }

  context(): CedarRecord {
    const grants = this.several(0, 3, () => ({ doc: this.reference("Doc"), to: this.reference("User") }));
    return {
      from: this.extension("ip"),
      now: this.extension("datetime"),
      grants,
      ...(this.oneIn(2) && { n: 1 }),
    };
  }

  /** A set in a join table is never absent, and a parent column holds one parent. */
  entities(hasArrays: boolean): Entity[] {
    const [text, number, flag] = [() => this.pick(TEXTS), () => this.pick(NUMBERS), () => this.oneIn(2)];
    const to = (type: Type) => (): CedarValue => this.reference(type);
    const set = (make: () => CedarValue) => (): CedarValue => this.several(0, 2, make);
    const of = (fn: keyof typeof EXTENSIONS) => (): CedarValue => this.extension(fn);
    const shared = { level: number, owner: to("User"), readers: set(to("Group")) };
    const attributes: Record<Type, Record<string, () => CedarValue>> = {
      Org: {},
      Group: {},
      User: {
        level: number,
        name: text,
        active: flag,
        boss: to("User"),
        skills: set(text),
        teams: set(to("Group")),
        since: of("datetime"),
      },
      Folder: shared,
      Doc: {
        ...{
          ...shared,
          path: text,
          folder: to("Folder"),
          team: to("Group"),
          open: flag,
          labels: set(text),
          marks: set(number),
        },
        ...{ price: of("decimal"), made: of("datetime"), ttl: of("duration"), net: of("ip") },
      },
    };
    const tags: Partial<Record<Type, () => CedarValue>> = {
      User: number,
      Doc: () => this.several(1, 2, text),
    };
    return TYPES.flatMap((type) =>
      IDS[this.styles[type]].slice(0, -1).map((id, index) => {
        const values = Object.entries(attributes[type]).map(([name, make]) => [name, make()] as const);
        const tag = tags[type];
        return {
          uid: { type: `A::${type}`, id },
          attrs: Object.fromEntries(
            values.filter(([, value]) => !this.oneIn(6) || (Array.isArray(value) && !hasArrays)),
          ),
          parents: this.parents(type, index, hasArrays),
          ...(tag && { tags: Object.fromEntries(this.several(0, 6, () => [text(), tag()])) }),
        };
      }),
    );
  }

  /** Among groups, orgs and folders a parent always comes later in the list of ids, so there is no cycle. */
  private parents(type: Type, index: number, hasArrays: boolean): EntityUid[] {
    const declared = {
      Org: HIERARCHIES[this.variant]?.[1],
      Group: HIERARCHIES[this.variant]?.[0],
      User: "Group",
      Folder: "Folder Org",
      Doc: "Folder Org",
    }[type];
    return TYPES.filter((parent) => declared?.includes(parent)).flatMap((parent) => {
      const ids = IDS[this.styles[parent]].slice(type === "User" || type === "Doc" ? 0 : index + 1);
      const chosen =
        hasArrays || parent === "Group" ? this.some(ids, 3) : this.oneIn(3) ? [] : [this.pick(ids)];
      return chosen.map((id) => ({ type: `A::${parent}`, id }));
    });
  }

  private reference(type: Type): CedarValue {
    return { __entity: this.uid(type) };
  }

  private extension(fn: keyof typeof EXTENSIONS): CedarValue {
    return { __extn: { fn, arg: this.pick(EXTENSIONS[fn]) } };
  }
}

export const plain = (value: CedarValue): object => plainData(value, (uid) => uid) as object;

/** As an application would hand it to the client. */
export const plainEntity = ({ uid, attrs, parents, tags }: Entity): PlainEntity => ({
  ...uid,
  attrs: plain(attrs),
  parents,
  tags: tags && plain(tags),
});
