import fc from "fast-check";
import { expect, it } from "vitest";
import { RankedList } from "../../../connectors/memory/ranked-list.js";

const SIZE = 3000;

it("agrees with a sorted array while its blocks split and empty", () => {
  const position = fc.nat(SIZE);
  const property = fc.property(fc.constantFrom(1, 7, SIZE - 1), position, position, (stride, from, to) => {
    const items = Array.from({ length: SIZE }, (_, i) => ({ rank: [i - 100] }));
    const list = new RankedList();
    for (let i = 0; i < SIZE; i++) list.add(items[(i * stride) % SIZE]);
    for (const gone of items.splice(from, to)) list.delete(gone);

    expect(list.size).toBe(items.length);
    expect(list.after(undefined, Infinity)).toEqual(items);
    expect(items.every((item, i) => list.at(i) === item && list.countUpTo(item.rank) === i + 1)).toBe(true);
    expect(list.after([from - 100], 700)).toEqual(
      items.filter(({ rank }) => rank[0] > from - 100).slice(0, 700),
    );
    expect([list.at(-1), list.at(items.length)]).toEqual([undefined, undefined]);
  });
  fc.assert(property, { numRuns: 20 });
});
