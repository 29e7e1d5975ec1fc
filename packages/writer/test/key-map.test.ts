import fc from "fast-check";
import { expect, test } from "vitest";
import { KeyMap } from "../dist/key-map.js";

test("a key map holds what a Map would, in key order, however the keys come", () => {
  const key = fc.string({ unit: fc.constantFrom("a", "b", "/", "\xff"), maxLength: 3 });
  const value = fc.option(fc.oneof(fc.nat(2), fc.constant(null)), { nil: undefined });
  fc.assert(
    fc.property(fc.array(fc.tuple(key, value), { maxLength: 60, size: "max" }), (steps) => {
      const [map, model] = [new KeyMap(), new Map()];
      for (const [key, value] of steps) {
        expect(map.get(key)).toBe(model.get(key));
        map.set(key, value);
        if (value === undefined) model.delete(key);
        else model.set(key, value);
      }
      const visited = new Map();
      map.forEach((value, key) => void visited.set(key, value));
      expect(visited).toEqual(model);
      expect([...map.sorted((...pair) => pair)]).toEqual([...model].sort(([a], [b]) => (a < b ? -1 : 1)));
    }),
    { seed: 8 },
  );
});
