import type { Quotas } from "../../model/service-rules";
import type { Caller } from "../account";
import type { Inventory } from "../inventory";
import type { Issuer } from "../issuer";
import { type Read, type Reader, structure } from "./input";
import { inStore } from "./members";
import { notFound, type ResourceType } from "./service-errors";
import type { Store } from "./store";

export type Change = (stores: Map<string, Store>) => void;

/** The service looks up user pools in the inventory, and verifies tokens with the issuer's keys. */
export interface IdentityProviders {
  readonly inventory: Inventory;
  readonly issuer: Issuer;
}

/** Gives one call access to the stores of its caller's account and region. */
export class Session {
  constructor(
    readonly caller: Caller,
    readonly quotas: Quotas,
    readonly outside: IdentityProviders,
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
  /**
   * Marks an operation that creates something and takes a client token. `idMember` is the reply's member with the
   * new id.
   */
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

/** Defines an operation on the store that the request's `policyStoreId` names. */
export function storeOperation<M extends Record<string, Reader<unknown>>>(
  traits: Traits,
  members: M,
  run: (input: Read<M>, store: Store, session: Session) => object,
): Operation {
  return operation(traits, { ...inStore, ...members }, (input, session) =>
    run(input, session.store(input.policyStoreId as string), session),
  );
}

export const READ: Traits = {};
export const WRITE: Traits = { writes: true };
export const creating = (type: ResourceType, idMember: string): Traits => ({
  ...WRITE,
  creates: { type, idMember },
});
