/** Seeded apps whose schema, values, variables and stacks vary, with data that fits them. */
import type { CedarRecord, CedarValue, Entity } from "../../model/entities/entity";
import { Random } from "./random";
import type { Store } from "./random-cedar";

/** The ways in which a schema varies. The first choice of each is the most common. */
const CHOICES = {
  teams: [true, false],
  trial: [true, false],
  reason: ["absent", "optional", "required"],
  locked: ["optional", "absent", "required"],
  hold: [true, false],
  level: ["Long", "String"],
  tags: [true, false],
  mfa: [true, false],
  note: [false, true],
} as const;

export type Shape = { readonly [Name in keyof typeof CHOICES]: (typeof CHOICES)[Name][number] };

/** Fixed text, or a Terraform variable of the stack that uses it. */
export type Value = { readonly text: string } | { readonly variable: "x" | "y" };

export interface StackPlan {
  /** They may hold `${team}`. */
  readonly files: readonly string[];
  /** A policy in the app's code, in which `INLINE` stands for `inlineValue`. */
  readonly inline?: string;
  readonly team: Value;
  readonly inlineValue: Value;
  /** The default of the variable `x`. */
  readonly fallback?: string;
}

export interface System {
  readonly shape: Shape;
  /** The first owns the store, and any other adds to it. */
  readonly stacks: readonly StackPlan[];
}

export const NAMES = ["a", "b", "c"];

export function schemaOf({ teams, trial, reason, locked, hold, level, tags, mfa, note }: Shape): string {
  const field = (name: string, type: string, presence: string): string =>
    presence === "absent" ? "" : `${name}${presence === "optional" ? "?" : ""}: ${type},`;
  const optional = (name: string, isThere: boolean): string =>
    field(name, "Bool", isThere ? "optional" : "absent");
  return `namespace A {
    entity Tier enum ["free", "paid"${trial ? ', "trial"' : ""}];
    entity Org; entity Team in [Org]; entity Group;
    entity User in [Group, Org${teams ? ", Team" : ""}] {
      team: String, tier: Tier, level: ${level}, n: Long, bans: Set<{ ${field("reason", "String", reason)} doc: Doc }>
    };
    entity Doc {
      ${field("locked", "Bool", locked)} ${optional("note", note)} meta: { ${optional("hold", hold)} rank: Long }, owner: User
    } ${tags ? "tags Bool" : ""};
    action read, edit appliesTo { principal: User, resource: Doc, context: { ${optional("mfa", mfa)} } };
  }`;
}

/** Each test that the schema lets a policy make, by the part of the schema that it reads. */
function testsOf({
  teams,
  trial,
  reason,
  locked,
  hold,
  level,
  tags,
  mfa,
}: Shape): Record<string, string | false> {
  return {
    teams: teams && 'principal in A::Team::"a"',
    org: 'principal in A::Org::"a"',
    trial: trial && 'principal.tier == A::Tier::"trial"',
    paid: 'principal.tier != A::Tier::"free"',
    reason: reason === "absent" && "principal.bans.contains({ doc: resource })",
    locked:
      locked !== "absent" &&
      (locked === "optional" ? "(resource has locked && resource.locked)" : "resource.locked"),
    hold: hold && "(resource.meta has hold && resource.meta.hold)",
    rank: "resource.meta.rank > 1",
    level: level === "Long" ? "resource.owner.level > 1" : 'resource.owner.level == "high"',
    tags: tags && 'resource.hasTag("secret")',
    mfa: mfa && "(context has mfa && context.mfa)",
    owner: "resource.owner == principal",
    group: 'principal in A::Group::"${team}"',
    team: 'principal.team == "${team}"',
    overflow: "principal.n * 10000000 > 5",
  };
}

export class RandomSystem extends Random {
  /** A few tests that the policies of one case share, so that claims about them are often true. */
  private readonly topics = this.several(2, 4, () => this.pick(Object.keys(testsOf(this.shape()))));

  system(): System {
    const shape = this.shape();
    const everyone = this.oneIn(2) ? ["permit (principal, action, resource);"] : [];
    const owner = this.stack([...everyone, ...this.several(1, 3, () => this.policy(shape))]);
    return {
      shape,
      stacks: this.oneIn(3) ? [owner, this.stack([this.policy(shape, "permit", ["group"])])] : [owner],
    };
  }

  /** One or two edits, as a pull request makes them. Some change nothing. */
  changed(system: System): System {
    return this.several(1, 2, () => this.below(7)).reduce((each, kind) => this.edit(each, kind), system);
  }

  invariant({ shape }: System): string {
    if (this.oneIn(4))
      return 'forbid (principal, action, resource) unless { principal in A::Group::"${team}" };';
    return this.policy(shape, this.pick(["forbid", "forbid", "permit"]));
  }

  /** A request with all its entities, which fit the schema. */
  store(shape: Shape): Store {
    const uid = (type: string, id: string) => ({ type: `A::${type}`, id });
    const ref = (type: string, ids: readonly string[]): CedarValue => ({
      __entity: uid(type, this.pick(ids)),
    });
    const field = (name: string, presence: string | boolean, value: CedarValue): CedarRecord =>
      presence === "required" || ((presence === "optional" || presence === true) && !this.oneIn(3))
        ? { [name]: value }
        : {};
    const parents = (...types: string[]) =>
      types.flatMap((type) => this.some(NAMES, 3).map((id) => uid(type, id)));
    const users = ["u", "v"].map(
      (id): Entity => ({
        uid: uid("User", id),
        attrs: {
          team: this.pick(NAMES),
          tier: ref("Tier", ["free", "paid", ...(shape.trial ? ["trial"] : [])]),
          level: shape.level === "Long" ? this.below(4) : this.pick(["high", "low"]),
          n: this.pick([0, 1, 10 ** 15]),
          bans: this.several(0, 1, () => ({ doc: ref("Doc", ["d"]), ...field("reason", shape.reason, "r") })),
        },
        parents: parents("Group", "Org", ...(shape.teams ? ["Team"] : [])),
      }),
    );
    const doc: Entity = {
      uid: uid("Doc", "d"),
      attrs: {
        ...field("locked", shape.locked, this.oneIn(2)),
        ...field("note", shape.note, true),
        meta: { ...field("hold", shape.hold, this.oneIn(2)), rank: this.below(4) },
        owner: ref("User", ["u", "v"]),
      },
      parents: [],
      tags: field("secret", shape.tags, true),
    };
    const teams = NAMES.map((id) => ({ uid: uid("Team", id), attrs: {}, parents: parents("Org") }));
    const request = {
      principal: uid("User", "u"),
      action: uid("Action", this.pick(["read", "edit"])),
      resource: doc.uid,
      context: field("mfa", shape.mfa, this.oneIn(2)),
    };
    return { request, entities: [...users, doc, ...teams] };
  }

  private shape(): Shape {
    const entries = Object.entries(CHOICES).map(([name, choices]) => [
      name,
      this.oneIn(4) ? this.pick<unknown>(choices) : choices[0],
    ]);
    return Object.fromEntries(entries);
  }

  private stack(files: readonly string[]): StackPlan {
    const inline = `${this.pick(["permit", "permit", "forbid"])} (principal in A::Group::"INLINE", action, resource);`;
    return {
      files,
      inline: this.oneIn(4) ? inline : undefined,
      team: this.value(),
      inlineValue: this.value(),
      fallback: this.oneIn(3) ? this.pick(NAMES) : undefined,
    };
  }

  private value(): Value {
    return this.oneIn(3) ? { text: this.pick(NAMES) } : { variable: this.pick(["x", "x", "y"]) };
  }

  private policy(
    shape: Shape,
    effect: string = this.pick(["permit", "forbid"]),
    topics = this.topics,
  ): string {
    const tests = testsOf(shape);
    const test = (): string => `${this.pick(["", "", "", "!"])}(${tests[this.pick(topics)] || tests.owner})`;
    const condition = this.several(1, 2, test).join(this.pick([" && ", " || "]));
    return `${effect} (principal, action${this.oneIn(4) ? ' == A::Action::"edit"' : ""}, resource) when { ${condition} };`;
  }

  private edit(system: System, kind: number): System {
    const { shape, stacks } = system;
    const at = this.below(stacks.length);
    const stack = stacks[at] as StackPlan;
    const withStack = (change: Partial<StackPlan>): System => ({
      shape,
      stacks: stacks.with(at, { ...stack, ...change }),
    });
    if (kind === 0) return withStack({ team: this.value() });
    if (kind === 1)
      return withStack(this.oneIn(2) ? { inlineValue: this.value() } : { fallback: this.pick(NAMES) });
    if (kind === 2)
      return withStack({
        files: stack.files.toSpliced(this.below(stack.files.length + 1), 1, this.policy(shape)),
      });
    if (kind === 3) return withStack({ files: stack.files.map((text) => text.replace(" (", "\n  (")) });
    const names = Object.keys(CHOICES) as (keyof Shape)[];
    const name = this.pick([
      ...names,
      ...names.filter((each) => this.topics.includes(each)).flatMap((each) => [each, each, each, each]),
    ]);
    return withShape(system, {
      ...shape,
      [name]: this.pick<unknown>(CHOICES[name].filter((each) => each !== shape[name])),
    });
  }
}

/** As a team would: a policy that the new schema refuses is deleted. */
function withShape({ shape, stacks }: System, next: Shape): System {
  const [before, after] = [testsOf(shape), testsOf(next)];
  const gone = Object.keys(before).flatMap((name) =>
    before[name] && before[name] !== after[name] ? before[name] : [],
  );
  const keeps = (text: string): boolean => !gone.some((test) => text.includes(test));
  return { shape: next, stacks: stacks.map((stack) => ({ ...stack, files: stack.files.filter(keeps) })) };
}
