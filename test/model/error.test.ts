import fc from "fast-check";
import { expect, it, vi } from "vitest";
import { GraftwayError, hasKind, quote, redact, toError } from "../../model/error.js";
import { law } from "./arbitraries.js";

it("hides any password in a URI, escaped or not, and keeps the host", () => {
  law(fc.string({ unit: fc.constantFrom(..."@:/?#%&$x") }), (password) => {
    const text = redact(`Cannot reach mongodb://me:${password}@db:27017/shop today`);
    expect(text).toBe("Cannot reach mongodb://***@db:27017/shop today");
  });
});

it.each([
  ["mongodb://me@corp.com:pw@db/x", "mongodb://***@db/x"],
  ["https://t0ken@host/x", "https://***@host/x"],
  ["https://host/x,mongodb://me:pw@db", "https://host/x,mongodb://***@db"],
  ["https://host/@name?api_key=abc", "https://host/@name?api_key=***"],
])("turns %s into %s", (text, expected) => {
  expect(redact(text)).toBe(expected);
});

it("hides secrets in a query, and leaves a plain URI alone", () => {
  expect(redact("mongodb://db/?tlsCertificateKeyFilePassword=a&w=1&authMechanismProperties=K:b")).toBe(
    "mongodb://db/?tlsCertificateKeyFilePassword=***&w=1&authMechanismProperties=***",
  );
  expect(redact("mongodb://a:1,b:2/shop?w=1")).toBe("mongodb://a:1,b:2/shop?w=1");
});

it("gives whatever is thrown a kind, and no secret", () => {
  expect(toError(new Error("x://a:b@c"), "unavailable")).toMatchObject({
    kind: "unavailable",
    message: "x://***@c",
  });
  expect(toError(AbortSignal.abort().reason).kind).toBe("cancelled");
  expect(toError("text").kind).toBe("internal");
});

it("knows an error from another copy of the package", async () => {
  vi.resetModules();
  const other = await import("../../model/error.js");
  const error = new other.GraftwayError("not-found", "Gone.");

  expect(other.GraftwayError).not.toBe(GraftwayError);
  expect([hasKind(error, "not-found"), toError(error), error.reason]).toEqual([true, error, "NOT_FOUND"]);
});

it("quotes a user's text on one short line", () => {
  expect(quote(`a\n${"b".repeat(10_000)}`)).toMatch(/^"a\\nb{198}…"$/);
});
