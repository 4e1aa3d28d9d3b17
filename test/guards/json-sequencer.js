import { defineSequencer, reference } from "graftway/connector";

const REVIVERS = { $reference: reference, $binary: (base64) => Buffer.from(base64, "base64") };

function revive(_, value) {
  const tag = Object.keys(REVIVERS).find((name) => value?.[name] !== undefined);
  return tag ? REVIVERS[tag](value[tag]) : value;
}

/** Its input is a node as an import's JSON has it, so a test decides the whole output. */
export default defineSequencer({
  name: "json-tree",
  async sequence(file) {
    const { properties, children } = JSON.parse(await file.text(), revive);
    return { properties, children };
  },
});
