/** Random versions of a small model, and what each of them decides. */
import type { Question } from "../../model/decide/decider";
import type { Effect } from "../../model/policies/policy-set";

export interface Rule {
  readonly name: string;
  readonly effect: Effect;
  readonly user: string;
  /** Without a document, the rule covers them all. */
  readonly document?: string;
  readonly isLinked: boolean;
  /** A new edition changes the policy's text, and keeps its meaning. */
  readonly edition: number;
}

export type Version = readonly Rule[];

const USERS = ["u0", "u1", "u2"];
const DOCUMENTS = ["d0", "d1"];

export const QUESTIONS: readonly Question[] = USERS.flatMap((user) =>
  DOCUMENTS.map((document) => ({
    principal: { type: "T::User", id: user },
    action: { type: "T::Action", id: "read" },
    resource: { type: "T::Doc", id: document },
    context: {},
  })),
);

/** Decides a question without Cedar, so that the store is judged by something other than itself. */
export function allows(version: Version, { principal, resource }: Question): boolean {
  const matching = version.filter(
    ({ user, document }) => user === principal.id && (document ?? resource.id) === resource.id,
  );
  return matching.length > 0 && matching.every(({ effect }) => effect === "permit");
}

export function statementOf({ effect, user, document, edition, isLinked }: Rule): string {
  const [principal, resource] = isLinked
    ? ["?principal", "?resource"]
    : [`T::User::"${user}"`, `T::Doc::"${document}"`];
  // The provider replaces a policy whose scope changes, and `in` means what `==` does here.
  const operator = edition % 2 === 0 ? "==" : "in";
  return `${effect} (principal ${operator} ${principal}, action, resource${document ? ` == ${resource}` : ""});`;
}

/** Links that would have the same template share one, so templates come and go with them. */
export function templateOf({ effect, document, edition }: Rule): string {
  return `${effect}-${document ? "one" : "all"}-${edition % 2}`;
}

/** Gives a function that picks one of some items, the same way in every run with this seed. */
function seededPicker(seed: number): <Item>(items: readonly Item[]) => Item {
  let state = seed;
  return <Item>(items: readonly Item[]): Item => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return items[Math.floor((state / 2 ** 32) * items.length)] as Item;
  };
}

const PERCENTS = Array.from({ length: 100 }, (_, percent) => percent / 100);

/** A first version, and then one change of it after another. */
export function* randomVersions(seed: number): Generator<Version, never> {
  const pick = seededPicker(seed);
  const random = (): number => pick(PERCENTS);
  let names = 0;
  const fresh = (): Rule => ({
    name: `rule-${names++}`,
    effect: random() < 0.4 ? "forbid" : "permit",
    user: pick(USERS),
    document: pick([...DOCUMENTS, undefined]),
    isLinked: random() < 0.4,
    edition: 0,
  });
  const changes: ((rule: Rule) => Rule[])[] = [
    (rule) => (version.length < 10 ? [rule, fresh()] : []),
    (rule) => (version.length > 6 ? [] : [rule, fresh()]),
    (rule) => [{ ...rule, edition: rule.edition + 1 }],
    (rule) => [{ ...rule, document: pick([...DOCUMENTS, undefined]) }],
    (rule) => [{ ...rule, name: `rule-${names++}` }],
    (rule) => [{ ...rule, effect: rule.effect === "permit" ? "forbid" : "permit" }],
    (rule) => [{ ...rule, isLinked: !rule.isLinked }],
  ];
  let version: Version = Array.from({ length: 8 }, fresh);
  for (;;) {
    yield version;
    version = version.flatMap((rule) => (random() < 0.45 ? pick(changes)(rule) : [rule]));
  }
}
