import { defineConnector } from "../sdk/define.js";
import { mongodbOptions } from "./options.js";

export default defineConnector({
  name: "mongodb",
  options: mongodbOptions,

  async open(options, { signal }) {
    // The driver is slow to load, and many gateways have no use for it.
    const { openConnector } = await import("./connector.js");
    return openConnector(options, signal);
  },
});
