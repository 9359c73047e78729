import type { Quotas } from "../../model/service-rules";
import type { Caller } from "../account";
import type { Inventory } from "../inventory";
import type { Issuer } from "../issuer";
import { type Read, type Reader, structure } from "./input";
import type { Change } from "./replicas";
import { notFound, type ResourceType } from "./service-errors";
import type { Store } from "./store";

/** What the service knows of user pools and their keys. */
export interface Outside {
  readonly inventory: Inventory;
  readonly issuer: Issuer;
}

/** What one call may see and do. */
export class Session {
  constructor(
    readonly caller: Caller,
    readonly quotas: Quotas,
    readonly outside: Outside,
    private readonly all: ReadonlyMap<string, Store>,
    /** The change runs once for each replica, so ids and dates must be chosen outside it. */
    readonly changeStores: (change: Change) => void,
  ) {}

  get stores(): Store[] {
    return [...this.all.keys()].flatMap((id) => this.findStore(id) ?? []);
  }

  findStore(id: string): Store | undefined {
    const store = this.all.get(id);
    const { account, region } = this.caller;
    return store?.owner.account === account && store.owner.region === region ? store : undefined;
  }

  store(id: string): Store {
    const store = this.findStore(id);
    if (!store) throw notFound("POLICY_STORE", id);
    return store;
  }

  change({ id }: Store, change: (replica: Store) => void): void {
    this.changeStores((stores) => change(stores.get(id) as Store));
  }
}

interface Traits {
  readonly writes?: true;
  /** What the operation makes, and the reply's member that holds its id. It takes a client token. */
  readonly creates?: { readonly type: ResourceType; readonly idMember: string };
  /** @default - the rate of ordinary reads and writes */
  readonly callsPerSecond?: number;
}

export interface Operation extends Traits {
  run(input: unknown, session: Session): object;
}

export function operation<M extends Record<string, Reader<unknown>>>(
  traits: Traits,
  members: M,
  run: (input: Read<M>, session: Session) => object,
): Operation {
  const read = structure(members);
  return { ...traits, run: (input, session) => run(read(input, ""), session) };
}

export const READ: Traits = {};
export const WRITE: Traits = { writes: true };
export const creating = (type: ResourceType, idMember: string): Traits => ({
  ...WRITE,
  creates: { type, idMember },
});
