// `graftway`: run a gateway inside your own program.

export { loadConfig, resolveConfig } from "./config/load.js";
export type { EmbeddedConfigInput as ConfigInput } from "./config/load.js";
export type { Config } from "./config/schema.js";
export { startGateway } from "./gateway.js";
export type { Gateway, GatewayOptions } from "./gateway.js";
