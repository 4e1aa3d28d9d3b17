import { expect, it, vi } from "vitest";
import { typed } from "../../../model/value.js";
import { toValue } from "../../../model/value-input.js";

it("takes a Path from a plugin's own copy of the package as a value", async () => {
  vi.resetModules();
  const { Path } = await import("../../../connectors/sdk/index.js");

  expect(typed(toValue(Path.of("a", "b")))).toEqual({ type: "path", value: "/a/b" });
});
