// `graftway`: run a gateway inside your own program.

export { loadConfig, resolveConfig } from "./app/config/load.js";
export type { EmbeddedConfigInput as ConfigInput } from "./app/config/load.js";
export type { Config } from "./app/config/schema.js";
export { startGateway } from "./app/gateway.js";
export type { Gateway, GatewayOptions } from "./app/gateway.js";
