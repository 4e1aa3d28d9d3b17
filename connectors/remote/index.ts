import { defineConnector } from "../sdk/index.js";
import { mountGateway } from "./gateway/connector.js";
import { readCredentials, remoteOptions } from "./options.js";
import { PluginChannel } from "./plugin/channel.js";
import { openPlugin } from "./plugin/connector.js";
import { Plugin } from "./plugin/plugin.js";
import { Supervisor } from "./plugin/supervisor.js";

/** A source in another process: a plugin that is started or dialled, or another gateway. */
export default defineConnector({
  name: "remote",
  options: remoteOptions,
  async open(options, context) {
    const { command, address = "", gateway, env = {}, hangTimeout = 60_000 } = options;
    const credentials = await readCredentials(options, context.directory);
    if (gateway) return mountGateway(gateway, { ...options, ...credentials }, context.source);

    const greeting = { source: context.source, options: options.options ?? {} };
    if (!command) {
      const plugin = new Plugin(new PluginChannel(address, credentials, `plugin at ${address}`), greeting);
      return openPlugin({ current: plugin, close: () => plugin.close() }, context.signal);
    }

    const { directory, log } = context;
    const hiddenPaths = context.hiddenPaths?.();
    const supervisor = new Supervisor(
      { command, env, directory, log },
      { ...greeting, hiddenPaths },
      hangTimeout,
    );
    await supervisor.start(context.signal);
    return openPlugin(supervisor, context.signal);
  },
});
