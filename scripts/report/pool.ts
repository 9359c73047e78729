/** A list that holds each item once, and gives its position. */
export class Pool<Item> {
  readonly items: Item[] = [];
  private readonly positions = new Map<unknown, number>();

  add(key: unknown, make: () => Item): number {
    let position = this.positions.get(key);
    if (position === undefined) {
      position = this.items.push(make()) - 1;
      this.positions.set(key, position);
    }
    return position;
  }
}
