import type { Store } from "./store";

type Stores = Map<string, Store>;
export type Change = (stores: Stores) => void;

/** Eventual consistency: a write changes one copy of the stores at once, and the copy that reads see later. */
export class Replicas {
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
