/** The tasks that one event wakes arrive within a few microtasks of each other. */
const QUIET_MICROTASKS = 24;

/** Gathers the items that are asked for at about the same moment, and has them dealt with together. It sets no timer. */
export class Batcher<Item, Result> {
  readonly #run: (items: readonly Item[]) => Result | Promise<Result>;
  #items: Item[] = [];
  #result: Promise<Result> | undefined;

  constructor(run: (items: readonly Item[]) => Result | Promise<Result>) {
    this.#run = run;
  }

  /** Gives the result of the whole batch that `item` joins. */
  add(item: Item): Promise<Result> {
    this.#items.push(item);
    this.#result ??= this.#runOnceQuiet();
    return this.#result;
  }

  async #runOnceQuiet(): Promise<Result> {
    const items = this.#items;
    for (let quiet = 0; quiet < QUIET_MICROTASKS; ) {
      const before = items.length;
      await undefined;
      quiet = items.length === before ? quiet + 1 : 0;
    }
    this.#items = [];
    this.#result = undefined;
    return this.#run(items);
  }
}
