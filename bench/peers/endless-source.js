// A source with a node at every `/nNUMBER`. It keeps nothing, so the gateway's memory is the gateway's own.

import { defineConnector } from "../../dist/connectors/sdk/index.js";
import { textOf } from "../support/data.js";

// Decoded from bytes, as a real source's text is. A padded string would share its filler with the others.
const documentOf = (i) => ({ properties: { serial: i, text: Buffer.from(textOf(i)).toString() } });

export default defineConnector({
  name: "endless",
  open: () => ({
    get: async (path) => (path.isRoot ? { properties: {} } : documentOf(Number(path.name.slice(1)))),
    list: async () => ({ children: [] }),
  }),
});
