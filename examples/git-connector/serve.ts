// The same connector in a process of its own, for the `command` of a remote source.
import { serveConnector } from "graftway/connector";
import git from "./index.js";

await serveConnector(git);
