/** A seeded source of choices, so that a case can be made again from its number. */
export class Random {
  constructor(private state: number) {}

  /** From 0 up to `limit`. */
  below(limit: number): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    const mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    return (Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 8) % limit;
  }

  oneIn(times: number): boolean {
    return this.below(times) === 0;
  }

  pick<const Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }

  several<Item>(least: number, most: number, make: () => Item): Item[] {
    return Array.from({ length: least + this.below(most - least + 1) }, make);
  }

  /** Keeps each item once in so many times. */
  some<Item>(items: readonly Item[], times = 2): Item[] {
    return items.filter(() => this.oneIn(times));
  }
}
