// unstorage's fs driver behind unstorage's own HTTP server. Arguments: a port on loopback, and the folder.

import { createServer } from "node:http";
import { createStorage } from "unstorage";
import fsDriver from "unstorage/drivers/fs";
import { createStorageServer } from "unstorage/server";

const [port, base] = process.argv.slice(2);
const storage = createStorage({ driver: fsDriver({ base }) });
createServer(createStorageServer(storage).handle).listen(Number(port), "127.0.0.1");
