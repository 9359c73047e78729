/** The stand-in for Verified Permissions, which keeps its stores in memory. */

import { isDeepStrictEqual } from "node:util";
import type { DataMap } from "../../model/data";
import { DEFAULT_QUOTAS, type Quotas } from "../../model/service-rules";
import type { Caller } from "../account";
import { type Call, Faults } from "./faults";
import { type Change, type IdentityProviders, type Operation, Session } from "./operation";
import { decisionOperations } from "./operations/decision-operations";
import { identitySourceOperations } from "./operations/identity-source-operations";
import { policyOperations } from "./operations/policy-operations";
import { storeOperations } from "./operations/store-operations";
import { templateOperations } from "./operations/template-operations";
import { conflict, ServiceError } from "./service-errors";
import type { Store } from "./store";

/** Every operation that the stand-in answers, by its name in the API. */
const operations: Readonly<Record<string, Operation>> = {
  ...storeOperations,
  ...policyOperations,
  ...templateOperations,
  ...identitySourceOperations,
  ...decisionOperations,
};

export interface ServiceOptions {
  /** @default - those of a new AWS account */
  readonly quotas?: Partial<Quotas>;
  /** @default true - turn it off in a sandbox that stays up, where the list would grow without end */
  readonly recordCalls?: boolean;
}

interface Write extends Call {
  readonly reply: DataMap;
  /** The store as the write left it. It is absent if the write deleted the store. */
  readonly store?: Store;
}

export class Service extends Faults {
  /** Every call so far, oldest first. A test may empty it. */
  readonly calls: Call[] = [];
  private readonly quotas: Quotas;
  private readonly replicas = new Replicas();
  private readonly clientTokens = new ClientTokens();
  private readonly created = new Set<string>();
  private readonly observers = new Set<(write: Write) => void>();

  constructor(
    private readonly options: ServiceOptions,
    private readonly outside: IdentityProviders,
  ) {
    super();
    this.quotas = { ...DEFAULT_QUOTAS, ...options.quotas };
  }

  /** Lists the stores of all accounts and regions as they were last written, without any lag. */
  get stores(): Store[] {
    return [...this.replicas.latest.values()];
  }

  store(id: string): Store {
    const store = this.replicas.latest.get(id);
    if (!store) throw new Error(`The sandbox has no policy store ${id}`);
    return store;
  }

  /** Changes a store behind the API's back, as AWS or another writer might. */
  change(id: string, edit: (store: Store) => void): void {
    this.replicas.apply((stores) => edit(stores.get(id) ?? this.store(id)), this.lagMilliseconds);
  }

  /** Says whether this sandbox ever created the store, even if it has since been deleted. */
  hasCreated(storeId: string): boolean {
    return this.created.has(storeId);
  }

  /** Calls `observer` after each write and before the next, until the returned function is called. */
  onWrite(observer: (write: Write) => void): () => void {
    this.observers.add(observer);
    return () => this.observers.delete(observer);
  }

  override recover(): void {
    super.recover();
    this.replicas.catchUp();
  }

  /** Terraform's provider reads what it has just written without waiting, so its calls are spared the lag. */
  async call(name: string, input: DataMap, caller: Caller, isProvider = false): Promise<object> {
    const call: Call = { operation: name, input, caller, at: Date.now() };
    if (this.options.recordCalls ?? true) this.calls.push(call);
    try {
      const operation = Object.hasOwn(operations, name) ? operations[name] : undefined;
      if (!operation) {
        throw new ServiceError("UnknownOperationException", `The sandbox has no stand-in for ${name}`);
      }
      await this.applyFaults(call, operation);
      const scope = [caller.account, caller.region, name].join();
      const reply = this.clientTokens.once(scope, operation, input, () =>
        this.carryOut(call, operation, isProvider),
      );
      call.outcome = "OK";
      return reply;
    } catch (error) {
      call.outcome = (error as Error).name;
      throw error;
    }
  }

  private carryOut(call: Call, operation: Operation, isProvider: boolean): object {
    const { replicas } = this;
    const stores = operation.writes || isProvider ? replicas.latest : replicas.visible;
    let changed = false;
    const session = new Session(call.caller, this.quotas, this.outside, stores, (change) => {
      replicas.apply(change, this.lagMilliseconds);
      changed = true;
    });
    const reply = operation.run(call.input, session) as DataMap;
    if (!changed) return reply;

    const storeId = reply.policyStoreId ?? call.input.policyStoreId;
    const store =
      stores.get(String(storeId)) ?? this.stores.find(({ arn }) => arn === call.input.resourceArn);
    if (store) this.created.add(store.id);
    for (const observer of this.observers) observer({ ...call, reply, store });
    return reply;
  }
}

/**
 * Answers a repeated create with its first reply. AWS forgets a client token after 8 hours, but the sandbox never
 * does.
 */
class ClientTokens {
  private readonly seen = new Map<string, { readonly input: DataMap; readonly reply: object }>();

  once(scope: string, { creates }: Operation, input: DataMap, run: () => object): object {
    if (!creates || typeof input.clientToken !== "string") return run();
    const key = `${scope} ${input.clientToken}`;
    const first = this.seen.get(key) ?? { input, reply: run() };
    this.seen.set(key, first);
    if (first.input === input || isDeepStrictEqual(first.input, input)) return first.reply;
    const id = String((first.reply as DataMap)[creates.idMember]);
    throw conflict("This client token was used with other parameters", creates.type, id);
  }
}

type Stores = Map<string, Store>;

/**
 * Imitates eventual consistency with two copies of the stores. A write changes one at once, and the one that reads
 * see later.
 */
class Replicas {
  readonly latest: Stores = new Map();
  private readonly lagging: Stores = new Map();
  private readonly pending: { readonly due: number; readonly change: Change }[] = [];

  apply(change: Change, lagMilliseconds: number): void {
    change(this.latest);
    this.pending.push({ due: Date.now() + lagMilliseconds, change });
    this.catchUp(Date.now());
  }

  get visible(): Stores {
    this.catchUp(Date.now());
    return this.lagging;
  }

  catchUp(until = Number.POSITIVE_INFINITY): void {
    while (this.pending[0] && this.pending[0].due <= until) this.pending.shift()?.change(this.lagging);
  }
}
