import fc from "fast-check";
import { expect, it } from "vitest";
import { Path } from "../../model/path.js";
import { PathMap } from "../../model/path-map.js";
import { sizeOfNode } from "../../model/value-size.js";
import { Node } from "../../proto/gen/graftway/v1/node.js";
import { fields, path as anyPath, text, value } from "../proto/arbitraries.js";
import { nodeToWire } from "../proto/generated.js";

const segment = fc.record({ name: fc.constantFrom("a", "b"), index: fc.constantFrom(1, 2) });
const path = fc.array(segment, { maxLength: 3 }).map((segments) => Path.fromSegments(segments));

it("finds what lies above and below a path as a plain list would, after any sets and deletes", () => {
  const law = fc.property(fc.array(fc.tuple(path, fc.boolean()), { maxLength: 30 }), path, (steps, asked) => {
    const [map, plain] = [new PathMap(), new Map()];
    for (const [at, isSet] of steps) {
      plain.delete(`${at}`);
      if (isSet) plain.set(`${at}`, at);
      if (isSet) map.set(at, `${at}`);
      else map.delete(at);
    }

    const where = (test) => [...plain.values()].filter(test).map(String).sort();
    const [above, below] = [where((at) => at.isAtOrAbove(asked)), where((at) => asked.isAtOrAbove(at))];
    expect([map.along(asked), map.nearest(asked)]).toEqual([above, above.at(-1)]);
    expect([map.within(asked).sort(), map.reaches(asked)]).toEqual([below, below.length > 0]);

    const isNamesake = (at) =>
      at.depth >= asked.depth && at.ancestor(at.depth - asked.depth).name === asked.name;
    const inNamesakes = where((at) => (asked.parent ?? asked).isAtOrAbove(at) && isNamesake(at));
    expect(
      map
        .namesakesOf(asked)
        .flatMap((at) => map.within(at))
        .sort(),
    ).toEqual(inNamesakes);
  });
  fc.assert(law, { numRuns: 300 });
});

it("never reckons a node smaller than it is on the wire", () => {
  const law = fc.property(anyPath, text, fields(value), (at, key, properties) => {
    const node = {
      key,
      path: at,
      name: at.name,
      parentKey: key,
      primaryType: key,
      mixinTypes: [key],
      etag: key,
      properties,
    };
    expect(sizeOfNode(node)).toBeGreaterThanOrEqual(Node.encode(nodeToWire(node)).finish().length);
  });
  fc.assert(law, { numRuns: 300 });
});
