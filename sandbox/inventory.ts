import type { Values } from "./provider/wire-values";

/** What Terraform has applied outside Verified Permissions. The other stand-ins are wired from this alone. */
export class Inventory {
  private readonly byType = new Map<string, Map<string, Values>>();
  private readonly created = new Set<string>();

  /** The resources of a type, as Terraform's state holds them, that have the `wanted` attributes. */
  all<State = Values>(type: string, wanted: Partial<NoInfer<State>> = {}): State[] {
    const conditions = Object.entries(wanted);
    const states = [...(this.byType.get(type)?.values() ?? [])];
    return states.filter((state) => conditions.every(([name, value]) => state[name] === value)) as State[];
  }

  get(type: string, key: string): Values | undefined {
    return this.byType.get(type)?.get(key);
  }

  put(type: string, key: string, state: Values): void {
    this.byType.set(type, (this.byType.get(type) ?? new Map()).set(key, state));
    this.created.add(`${type} ${key}`);
  }

  delete(type: string, key: string): void {
    this.byType.get(type)?.delete(key);
  }

  /** Stays true after the resource is deleted. */
  hasCreated(type: string, key: string): boolean {
    return this.created.has(`${type} ${key}`);
  }
}
