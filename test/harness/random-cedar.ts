/** Seeded policies and data over one schema, which between them use every type and operator of Cedar. */

import type { CedarRecord, CedarValue, Entity } from "../../model/entities/entity";
import type { EntityUid } from "../../model/uid";
import { Random } from "./random";

export const SCHEMA = `namespace A {
  entity Tier enum ["free", "paid"];
  entity Group in [Group];
  type Grant = { to: User, level?: Long, scopes: Set<String> };
  entity User in [Group] {
    level: Long, name: String, active: Bool, boss?: User, tier: Tier, skills: Set<String>, may: Set<Action>,
    home?: { city: String, zip?: Long }
  } tags Long;
  entity Doc in [Doc, Group] {
    level: Long, path: String, owner: User, readers: Set<Group>, labels: Set<String>, price: decimal,
    made: datetime, grants: Set<Grant>, pairs: Set<Set<Long>>, net: ipaddr
  } tags Set<String>;
  action all; action look in [all];
  type Context = { from: ipaddr, now: datetime, wait: duration, n?: Long };
  action read in [look] appliesTo { principal: User, resource: Doc, context: Context };
  action edit in [all] appliesTo { principal: User, resource: Doc, context: Context };
}`;

const TEXTS = ["", "a", "b", "ab", "ba", "aba", "é*"];
const NUMBERS = [0, 1, 2, 3, -1];
const EXTENSIONS = {
  ip: [
    "10.0.0.1",
    "10.0.0.0/8",
    "10.1.0.0/16",
    "127.0.0.1",
    "127.0.0.1/4",
    "224.0.0.0/4",
    "0.0.0.0/0",
    "::1",
    "ff02::1",
    "::/0",
    "a00::/8",
  ],
  decimal: ["0.0", "1.5", "1.5000", "-0.0001", "922337203685477.5807"],
  datetime: [
    "1970-01-01",
    "1969-12-31T23:59:59.999Z",
    "1969-12-31",
    "2024-02-29T01:00:00+0100",
    "2024-02-29",
    "0000-01-01T00:00:00+2359",
  ],
  duration: ["0ms", "1d", "24h", "-1ms", "-1d1h", "999ms", "1m1s", "9223372036854775807ms"],
};
const IDS = {
  User: ["u0", "u1", "u2"],
  Group: ["g0", "g1", "g2"],
  Doc: ["d0", "d1"],
  Tier: ["free", "paid"],
  Action: ["read", "edit", "look", "all"],
};

/** Each `<name>` is a hole for one of that name's forms. The first two of each never lead back to it. */
const GRAMMAR: Readonly<Record<string, readonly string[]>> = {
  user: [
    "principal",
    "resource.owner",
    "<User>",
    "(if <test> then <user> else <user>)",
    "{ x: <user>, y: <long> }.x",
  ],
  group: ["<Group>", "<Group>", "(if <test> then <Group> else <Group>)"],
  long: [
    ...[
      "<number>",
      "principal.level",
      "resource.level",
      "<user>.level",
      "(<long> + <long>)",
      "(<long> - <long>)",
      "(<long> * <number>)",
    ],
    ...[
      "(-(<long>))",
      "(9223372036854775806 + <long>)",
      "<span>.toSeconds()",
      "<span>.toDays()",
      "<span>.toHours()",
      "<span>.toMinutes()",
      "<span>.toMilliseconds()",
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
    "[<string>]",
    "[<text>, <string>]",
    "<user>.skills",
    "(if <test> then <strings> else <strings>)",
  ],
  longs: ["[<number>]", "[<number>, <number>]", "[<long>, <number>]"],
  address: ["context.from", "<ip>", "resource.net"],
  money: ["resource.price", "<decimal>"],
  time: ["context.now", "<datetime>", "resource.made", "<time>.offset(<span>)", "<time>.toDate()"],
  span: ["context.wait", "<duration>", "<time>.durationSince(<time>)", "<time>.toTime()"],
  order: ["<", "<=", ">", ">=", "==", "!="],
  pattern: ['"a*"', '"*a"', '"*a*"', '"a*a"', '"*"', '"*b*"', '"*a*b*"', '"ab"', '"ab*"', '"é\\*"', '"*ba"'],
  test: [
    ...[
      "principal.active",
      "principal in <Group>",
      "<long> <order> <long>",
      "<long> <order> <long>",
      "<user> == <user>",
      "<user> in <group>",
    ],
    ...[
      "<group> in <group>",
      "resource in <group>",
      "resource in <Doc>",
      "<Doc> in <group>",
      "<user> in resource.readers",
      "<user> in [<group>, <Group>]",
    ],
    ...[
      "<user> is A::User in <group>",
      "resource is A::User",
      "<user>.tier == <Tier>",
      "<string> == <string>",
      "<string> like <pattern>",
      "<string> like <pattern>",
    ],
    ...[
      "<strings>.contains(<string>)",
      "<strings>.containsAll(<strings>)",
      "<strings>.containsAny(<strings>)",
      "<strings> == <strings>",
      "<strings>.isEmpty()",
    ],
    ...[
      "resource.readers.contains(<group>)",
      "action in <Action>",
      "action in principal.may",
      "principal.may.contains(<Action>)",
    ],
    ...[
      "(principal has boss && principal.boss in <group>)",
      "principal has boss.boss",
      "principal has home.zip",
      "(context has n && context.n > <long>)",
    ],
    ...[
      "(principal has home && resource.owner has home && principal.home == resource.owner.home)",
      "{ a: <long>, b: <strings> } == { a: <long>, b: <strings> }",
    ],
    ...[
      "<user>.hasTag(<string>)",
      '(principal.hasTag("a") && principal.getTag("a") == <long>)',
      "(resource.hasTag(principal.name) && resource.getTag(principal.name).contains(<string>))",
    ],
    ...[
      "resource.pairs.contains(<longs>)",
      "resource.pairs == [<longs>]",
      "resource.pairs.containsAny(<Doc>.pairs)",
      "resource.grants.containsAll(<Doc>.grants)",
      "resource.grants.isEmpty()",
    ],
    ...[
      "resource.grants.contains({ to: <user>, scopes: <strings> })",
      "resource.grants.contains({ to: <user>, level: <long>, scopes: <strings> })",
    ],
    ...[
      "<address>.isInRange(<address>)",
      "<address> == <address>",
      "<address>.isLoopback()",
      "<address>.isMulticast()",
      "<address>.isIpv4()",
      "<address>.isIpv6()",
    ],
    ...[
      "<money>.lessThan(<money>)",
      "<money>.lessThanOrEqual(<money>)",
      "<money>.greaterThan(<money>)",
      "<money>.greaterThanOrEqual(<money>)",
      "<money> == <money>",
    ],
    ...["<time> <order> <time>", "<span> <order> <span>", "(<test>) == (<test>)"],
    // These do not validate, and fail as Cedar evaluates them.
    ...["principal.boss.active", "context.n == 1", "principal.level == <string>", "principal.nothing"],
  ],
};

export interface Store {
  readonly request: {
    readonly principal: EntityUid;
    readonly action: EntityUid;
    readonly resource: EntityUid;
    readonly context: CedarRecord;
  };
  readonly entities: Entity[];
}

export class RandomCedar extends Random {
  /** Cedar text for a name of the grammar, an entity type or an extension. */
  text(name: string, depth = 3): string {
    if (name === "text") return JSON.stringify(this.pick(TEXTS));
    if (name === "number") return String(this.pick(NUMBERS));
    if (name in EXTENSIONS) return `${name}("${this.pick(EXTENSIONS[name as keyof typeof EXTENSIONS])}")`;
    if (name in IDS) return `A::${name}::"${this.pick(IDS[name as keyof typeof IDS])}"`;
    const forms = GRAMMAR[name] ?? [];
    const isLeaf =
      depth <= 0 ||
      (name !== "test" && forms.length < 15 && name !== "order" && name !== "pattern" && this.below(2) === 0);
    return this.pick(isLeaf ? forms.slice(0, 2) : forms).replace(/<(\w+)>/g, (_, hole) =>
      this.text(hole, depth - 1),
    );
  }

  uid(type: keyof typeof IDS): EntityUid {
    return { type: `A::${type}`, id: this.pick(IDS[type]) };
  }

  /** A request with every entity that a policy could read. */
  store(): Store {
    const ref = (type: keyof typeof IDS): CedarValue => ({ __entity: this.uid(type) });
    const extension = (fn: keyof typeof EXTENSIONS): CedarValue => ({
      __extn: { fn, arg: this.pick(EXTENSIONS[fn]) },
    });
    const [text, number] = [() => this.pick(TEXTS), () => this.pick(NUMBERS)];
    const set = (make: () => CedarValue): CedarValue[] => this.several(0, 2, make);
    const maybe = (fields: CedarRecord): CedarRecord => (this.below(2) === 0 ? fields : {});
    const entities = (
      type: "User" | "Group" | "Doc",
      attrs: () => CedarRecord,
      tag?: () => CedarValue,
    ): Entity[] =>
      IDS[type].map((id, index) => {
        const later =
          type === "User" ? [] : IDS[type].slice(index + 1).map((each) => ({ type: `A::${type}`, id: each }));
        const groups = type === "Group" ? [] : IDS.Group.map((each) => ({ type: "A::Group", id: each }));
        const tags = tag && Object.fromEntries(this.several(0, 3, () => [text(), tag()]));
        return {
          uid: { type: `A::${type}`, id },
          attrs: attrs(),
          parents: [...later, ...groups].filter(() => this.below(3) === 0),
          tags,
        };
      });
    const user = (): CedarRecord => ({
      ...{
        level: number(),
        name: text(),
        active: this.below(2) === 0,
        tier: ref("Tier"),
        skills: set(text),
        may: set(() => ref("Action")),
      },
      ...maybe({ boss: ref("User") }),
      ...maybe({ home: { city: "a", ...maybe({ zip: this.below(2) }) } }),
    });
    const doc = (): CedarRecord => ({
      ...{
        level: number(),
        path: text(),
        owner: ref("User"),
        readers: set(() => ref("Group")),
        labels: set(text),
      },
      ...{
        price: extension("decimal"),
        made: extension("datetime"),
        net: extension("ip"),
        pairs: set(() => set(number)),
      },
      grants: set(() => ({ to: ref("User"), scopes: set(text), ...maybe({ level: number() }) })),
    });
    const context = {
      from: extension("ip"),
      now: extension("datetime"),
      wait: extension("duration"),
      ...maybe({ n: number() }),
    };
    return {
      request: {
        principal: this.uid("User"),
        action: { type: "A::Action", id: this.pick(["read", "edit"]) },
        resource: this.uid("Doc"),
        context,
      },
      entities: [
        ...entities("Group", () => ({})),
        ...entities("User", user, number),
        ...entities("Doc", doc, () => set(text)),
      ],
    };
  }
}
