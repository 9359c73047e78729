/** Holds local decisions against the store's own, over generated policies, links and data. */
import { setImmediate } from "node:timers/promises";
import type { AuthorizationClient, AuthorizationClientOptions, DecisionEntry, Question } from "../../client";
import { MemoryStore } from "./memory-store";
import { listingSchema, plain, plainEntity, RandomListing } from "./random-listing";

export interface LocalClient {
  readonly client: AuthorizationClient;
  /** Who gave the last answer. */
  decidedBy(): DecisionEntry["decidedBy"];
}

export function localClient(
  store: MemoryStore,
  options: Partial<AuthorizationClientOptions> = {},
): LocalClient {
  let last: DecisionEntry | undefined;
  const onDecision = (entry: DecisionEntry): void => {
    last = entry;
  };
  return {
    client: store.client({ localDecisions: true, onDecision, ...options }),
    decidedBy: () => last?.decidedBy,
  };
}

/** Asks often enough that a copy pays, and until the copy has been read. */
export async function warmUp(
  store: MemoryStore,
  client: AuthorizationClient,
  question: Question,
): Promise<void> {
  const listings = (): number =>
    store.service.calls.filter(({ operation, outcome }) => operation === "ListPolicyTemplates" && outcome)
      .length;
  for (const before = listings(); listings() < before + 2; await setImmediate())
    await client.decide(question);
  await setImmediate();
}

export interface LocalCase {
  /** How many answers the copy gave, by what they were. */
  readonly local: Record<"allowed" | "denied" | "failed", number>;
  readonly fromStore: number;
  readonly differences: readonly string[];
}

export const QUESTIONS_A_CASE = 100;

export async function localCase(seed: number): Promise<LocalCase> {
  const random = new RandomListing(seed, {
    Org: "text",
    Group: "text",
    User: "text",
    Folder: "text",
    Doc: "text",
  });
  const store = await MemoryStore.of(listingSchema(random.variant));
  const policies = [...random.policies(), ...random.policies().filter(({ slots }) => slots.length > 0)];
  const ids = new Set<string>();
  for (const { text, slots } of policies) {
    const id = await store.add(text);
    ids.add(id);
    for (const link of slots.length > 0 ? random.several(0, 6, () => random.link(id, slots)) : [])
      await store.link(link);
  }
  const entities = random.entities(true).map(plainEntity);
  const ask = (): Question => ({
    principal: random.uid("User"),
    action: random.pick(["read", "edit"]),
    resource: random.uid(random.oneIn(4) ? "Folder" : "Doc"),
    context: plain(random.context()),
    entities,
  });
  const [{ client, decidedBy }, judge] = [localClient(store, { maxPolicyAgeSeconds: 600 }), store.client()];
  await warmUp(store, client, { ...ask(), entities: [] });
  const result = { local: { allowed: 0, denied: 0, failed: 0 }, fromStore: 0, differences: [] as string[] };
  for (const question of Array.from({ length: QUESTIONS_A_CASE }, ask)) {
    const answer = await client.decide(question);
    if (decidedBy() === "store") {
      result.fromStore++;
      continue;
    }
    result.local[answer.allowed ? "allowed" : answer.errors.length > 0 ? "failed" : "denied"]++;
    const expected = await judge.decide(question);
    // A local answer names no link. Beside a failing policy, a link may also change which policies count.
    const hasSameIds =
      answer.errors.length > 0 ||
      (!answer.allowed && answer.policyIds.length === 0) ||
      String(answer.policyIds) === String(expected.policyIds.filter((id) => ids.has(id)));
    if (answer.allowed !== expected.allowed || !hasSameIds)
      result.differences.push(JSON.stringify({ seed, policies, question, answer, expected }));
  }
  return result;
}
