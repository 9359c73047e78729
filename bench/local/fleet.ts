/** Many processes on one store under the service's quotas, on a simulated clock. Each is a real client. */
import { mock } from "node:test";
import { setImmediate as flush } from "node:timers/promises";
import type { Question } from "../../client";
import { CALL_PRICES } from "../../model/service-rules";
import { MemoryStore } from "../../test/harness/memory-store";
import { Random } from "../../test/harness/random";

const SCHEMA = `namespace App {
  entity Role; entity User in [Role]; entity Doc { owner: User, label: String };
  action Read, Edit appliesTo { principal: User, resource: Doc };
}`;
const TICK_MS = 10;
const LATENCY_MS = 20;
const SDK_TRIES = 3;
const SECONDS_A_MONTH = 30 * 24 * 3600;

export interface Fleet {
  readonly processes: number;
  /** In all. */
  readonly perSecond: number;
  readonly policies: number;
  readonly maxPolicyAgeSeconds: number;
  readonly seconds: number;
}

export interface Second {
  decisions: number;
  failed: number;
  calls: number;
  dollars: number;
}

export const monthly = (dollarsASecond: number): string =>
  `$${Math.round(dollarsASecond * SECONDS_A_MONTH).toLocaleString("en-US")}`;

/** All processes start at once. Gives what happened in each second. */
export async function simulate({
  processes,
  perSecond,
  policies,
  maxPolicyAgeSeconds,
  seconds,
}: Fleet): Promise<Second[]> {
  const store = await rolesAndOwners(policies);
  const timeline: Second[] = Array.from({ length: seconds }, () => ({
    decisions: 0,
    failed: 0,
    calls: 0,
    dollars: 0,
  }));
  const restoreClock = simulateClock();
  const now = (): Second => timeline[Math.min(seconds - 1, Math.floor(Date.now() / 1000))] as Second;
  store.service.limitRates();
  store.service.inject(({ operation, input }) => {
    const reads = Array.isArray(input.requests) ? input.requests.length : 1;
    now().calls++;
    now().dollars += (operation === "IsAuthorized" ? CALL_PRICES.decision : reads * CALL_PRICES.read) / 1e6;
  });
  const sdk = withNetwork(store);
  const clients = Array.from({ length: processes }, () =>
    store.client({ sdk, localDecisions: true, maxPolicyAgeSeconds }),
  );
  const random = new Random(1);
  for (let due = 0; Date.now() < 1000 * seconds; mock.timers.tick(TICK_MS), await flush()) {
    for (due += (perSecond * TICK_MS) / 1000; due >= 1; due--) {
      const second = now();
      second.decisions++;
      random
        .pick(clients)
        .decide(question(random, policies))
        .catch(() => second.failed++);
    }
    store.service.calls.length = 0;
  }
  restoreClock();
  return timeline;
}

function simulateClock(): () => void {
  const realNow = performance.now;
  mock.timers.enable({ apis: ["setTimeout", "Date"], now: 0 });
  performance.now = () => Date.now();
  return () => {
    mock.timers.reset();
    performance.now = realNow;
  };
}

/** Adds a call's latency, and the SDK's standard retries of a throttled call. */
function withNetwork({ sdk }: MemoryStore): MemoryStore["sdk"] {
  const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
  return {
    async send(command) {
      for (let tries = 1; ; tries++) {
        await sleep(LATENCY_MS);
        try {
          return await sdk.send(command);
        } catch (error) {
          if (tries === SDK_TRIES) throw error;
          await sleep(Math.random() * 500 * 2 ** (tries - 1));
        }
      }
    },
  };
}

async function rolesAndOwners(policies: number): Promise<MemoryStore> {
  const store = await MemoryStore.of(SCHEMA);
  await store.add("permit (principal, action, resource) when { resource.owner == principal };");
  for (let role = 1; role < policies; role++)
    await store.add(
      `permit (principal in App::Role::"r${role}", action, resource) when { resource.label == "l${role}" };`,
    );
  const template = await store.add("permit (principal == ?principal, action, resource == ?resource);");
  for (let n = 0; n < 50; n++)
    await store.link({
      template,
      principal: { type: "App::User", id: `u${2 * n}` },
      resource: { type: "App::Doc", id: "shared" },
    });
  return store;
}

/** One in 20 is denied or rests on a share. Ownership or a role allows the others. */
function question(random: Random, policies: number): Question {
  const [id, role] = [`u${random.below(100)}`, 1 + random.below(policies - 1)];
  const kind = random.oneIn(20) ? "shared" : random.pick(["owned", "labelled"]);
  const attrs = {
    owner: { type: "User", id: kind === "owned" ? id : "other" },
    label: kind === "labelled" ? `l${role}` : "",
  };
  return {
    principal: { type: "User", id, parents: [{ type: "Role", id: `r${role}` }] },
    action: "Read",
    resource: { type: "Doc", id: kind, attrs },
  };
}
