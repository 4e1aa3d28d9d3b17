import fc from "fast-check";
import { expect, it } from "vitest";
import { atOnce } from "../../model/async/steps.js";
import { SteppedInput } from "../../model/large-input.js";
import { toProperties } from "../../model/value-input.js";
import { sizeOfValue } from "../../model/value-size.js";

const stepped = (input) => atOnce(new SteppedInput().toProperties(input));
const many = (item, count = 12_000) => Array.from({ length: count }, () => item);
const nested = (value, depth) => (depth === 0 ? value : nested([value], depth - 1));

function outcomeOf(convert, input) {
  try {
    return convert(input);
  } catch (error) {
    return error.message;
  }
}

it("gives the values and the size that a check at once gives", () => {
  const small = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.constantFrom(undefined, 5n, new Date(0), "\ud800é"),
  );
  const large = fc.oneof(
    small.map((item) => many(item)),
    small.map((item) => Object.fromEntries(many(item).map((each, i) => [`p${i}`, each]))),
    small.map((item) => ({ inner: [item, many(item)], ["__proto__"]: item })),
  );
  fc.assert(
    fc.property(fc.record({ before: small, large, after: small }), (input) => {
      const [actual, expected] = [stepped(input), toProperties(input)];
      expect(actual).toEqual(expected);
      expect(sizeOfValue(actual)).toBe(sizeOfValue(expected));
    }),
    { seed: 1, numRuns: 12 },
  );
});

it("refuses what a check at once refuses, in the same words", () => {
  const circle = { items: many(1), self: undefined };
  circle.self = circle;
  const inputs = [{ a: [...many(1), Symbol()] }, { a: nested(many(1), 129) }, { a: circle }, many(1)];

  for (const input of inputs) {
    expect(outcomeOf(stepped, input)).toBeTypeOf("string");
    expect(outcomeOf(stepped, input)).toBe(outcomeOf(toProperties, input));
  }
  expect(outcomeOf(stepped, { a: nested(many(1), 128) })).toBeTypeOf("object");
});

it("pauses again and again in a large value, and never in a small one", () => {
  const pausesIn = (input) => [...new SteppedInput().toProperties(input)].length;

  expect(pausesIn({ items: many({ id: 1 }, 100_000) })).toBeGreaterThan(20);
  expect(pausesIn({ items: many({ id: 1 }, 100) })).toBe(0);
});
