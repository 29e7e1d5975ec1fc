import type { Key } from "@tuckbox/format/internal";
import { floorIndex } from "@tuckbox/reader/internal";

/**
 * A map that is at its best when keys come almost in order, as from a walk. Those that do are kept in a list, and are
 * neither hashed nor sorted.
 */
export class KeyMap<Value> {
  readonly #keys: Key[] = [];
  /** `undefined` for a key that was deleted. */
  readonly #values: (Value | undefined)[] = [];
  readonly #strays = new Map<Key, Value>();

  /** Whether a key is above all that were ever set. */
  isPastAll(key: Key): boolean {
    return this.#keys.length === 0 || key > this.#keys[this.#keys.length - 1];
  }

  #indexOf(key: Key): number {
    const index = floorIndex(this.#keys, key);
    return index >= 0 && this.#keys[index] === key ? index : -1;
  }

  get(key: Key): Value | undefined {
    if (this.isPastAll(key)) return undefined;
    const index = this.#indexOf(key);
    return index < 0 ? this.#strays.get(key) : this.#values[index];
  }

  /** A value of `undefined` deletes the key. */
  set(key: Key, value: Value | undefined): void {
    const index = this.isPastAll(key) ? this.#keys.push(key) - 1 : this.#indexOf(key);
    if (index >= 0) this.#values[index] = value;
    else if (value === undefined) this.#strays.delete(key);
    else this.#strays.set(key, value);
  }

  /** In no certain order. */
  forEach(visit: (value: Value, key: Key) => void): void {
    for (let i = 0; i < this.#keys.length; i++) {
      const value = this.#values[i];
      if (value !== undefined) visit(value, this.#keys[i]);
    }
    this.#strays.forEach(visit);
  }

  /** Gives what `make` makes of each key and its value, in key order. */
  *sorted<Item>(make: (key: Key, value: Value) => Item): Generator<Item> {
    const strays = [...this.#strays.keys()].sort();
    for (let i = 0, next = 0; i < this.#keys.length; i++) {
      for (; next < strays.length && strays[next] < this.#keys[i]; next++)
        yield make(strays[next], this.#strays.get(strays[next]) as Value);
      const value = this.#values[i];
      if (value !== undefined) yield make(this.#keys[i], value);
    }
  }
}
