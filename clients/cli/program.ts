import { Command } from "commander";
import { addBackup } from "./commands/backup.js";
import { addFederation } from "./commands/federation.js";
import { addFiles } from "./commands/files.js";
import { addIndexes } from "./commands/indexes.js";
import { addLocks } from "./commands/locks.js";
import { addQuery } from "./commands/query.js";
import { addRead } from "./commands/read.js";
import { addReferrers } from "./commands/referrers.js";
import { addSchemas } from "./commands/schemas.js";
import { addSequencers } from "./commands/sequencers.js";
import { addTransfer } from "./commands/transfer.js";
import { addTypes } from "./commands/types.js";
import { addVersions } from "./commands/versions.js";
import { addWatch } from "./commands/watch.js";
import { addWorkspaces } from "./commands/workspaces.js";
import { addWrite } from "./commands/write.js";
import { addConnector } from "./local/connector.js";
import { addServe } from "./local/serve.js";
import { printable } from "./output.js";
import { addConnectionOptions, Session } from "./session.js";

/** Every command, and the session that they share. Close that after the run. */
export function buildProgram(version: string): { program: Command; session: Session } {
  const program = new Command("graftway")
    .description("Folders, MongoDB, memory and plugins as one tree, over gRPC.")
    .version(version)
    // A usage error repeats the argument, and may add a suggestion on a line of its own.
    .configureOutput({
      outputError: (text, write) => write(`${printable(text.trimEnd().split(/\n(?=\(Did you mean)/))}\n`),
    })
    .showHelpAfterError("(add --help for usage)");
  addConnectionOptions(program);

  addServe(program.commandsGroup("Run:"));
  addConnector(program);

  // From here on commands talk to a gateway, so their help shows how to reach one.
  program.configureHelp({ showGlobalOptions: true });
  const session = new Session(program);
  addRead(program.commandsGroup("Read:"), session);
  addWatch(program, session);
  addQuery(program, session);
  addIndexes(program, session);
  addWrite(program.commandsGroup("Write:"), session);
  addFiles(program, session);
  addTransfer(program.commandsGroup("Transfer:"), session);
  addBackup(program, session);
  addLocks(program.commandsGroup("Lock:"), session);
  addWorkspaces(program.commandsGroup("Branch and version:"), session);
  addVersions(program, session);
  addFederation(program.commandsGroup("Federate:"), session);
  addTypes(program.commandsGroup("Constrain:"), session);
  addSchemas(program, session);
  addReferrers(program, session);
  addSequencers(program.commandsGroup("Sequence:"), session);

  return { program, session };
}
