import { isDeepStrictEqual } from "node:util";
import type { DataMap } from "../../model/data";
import { DEFAULT_QUOTAS, type Quotas } from "../../model/service-rules";
import type { Caller } from "../account";
import { type Call, Faults } from "./faults";
import { type Operation, type Outside, Session } from "./operation";
import { operations } from "./operations";
import { Replicas } from "./replicas";
import { conflict, ServiceError } from "./service-errors";
import type { Store } from "./store";

export interface ServiceOptions {
  /** @default - those of a new AWS account */
  readonly quotas?: Partial<Quotas>;
  /** @default true - turn it off in a sandbox that stays up, where the list would grow without end */
  readonly recordCalls?: boolean;
}

interface Write extends Call {
  readonly reply: DataMap;
  /** The store as the write left it; absent once it is deleted. */
  readonly store?: Store;
}

/** Verified Permissions in memory. */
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
    private readonly outside: Outside,
  ) {
    super();
    this.quotas = { ...DEFAULT_QUOTAS, ...options.quotas };
  }

  /** The stores of all accounts and regions, as last written: lag does not apply. */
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

  /** Stays true after the store is deleted. */
  hasCreated(storeId: string): boolean {
    return this.created.has(storeId);
  }

  /** Calls `observer` after each write, before any other can happen. Returns a function that ends this. */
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
      await this.sufferFaults(call, operation);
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

/** Makes a repeated create harmless. The service forgets a token after 8 hours; a sandbox never does. */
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
