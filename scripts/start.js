import "./build.js";
import { join, relative } from "node:path";
import { root } from "./run.js";

// These exist only once the project is installed and built.
const { Command } = await import("commander");
const { addServe } = await import("../dist/clients/cli/local/serve.js");

const config = join(root, "examples/demo/graftway.yaml");
const { MONGODB_URI, INIT_CWD = process.cwd() } = process.env;

// Joins the memory source to a CSV file in the mounted folder.
const JOIN =
  "SELECT b.title, b.author, p.stock FROM [/catalog/books] AS b JOIN [/derived/products.csv] AS p ON p.name = b.title";

function suggestCommands({ address, httpAddress }) {
  const main = relative(INIT_CWD, join(root, "dist/clients/cli/main.js"));
  const server = address === "127.0.0.1:50051" ? "" : ` --server ${address}`;
  const commands = ["tree /", "cat /files/products.csv", "get /catalog/books/dune", `query "${JOIN}"`];

  console.log(`\nThe demo is running on ${address}. In another terminal, in this folder, try:\n`);
  for (const command of commands) console.log(`  node ${main}${server} ${command}`);
  if (httpAddress) console.log(`\nOr open the console: http://${httpAddress}/`);
  console.log(`\nIts configuration is ${relative(INIT_CWD, config)}. Ctrl-C stops it.\n`);
}

const program = new Command("graftway");
addServe(program, suggestCommands);

const mongodb = MONGODB_URI ? ["--mount", `/mongodb=${MONGODB_URI}`] : [];
try {
  await program.parseAsync(["serve", "--config", config, ...mongodb, ...process.argv.slice(2)], {
    from: "user",
  });
} catch (error) {
  console.error(error.message);
  console.error("Flags go after two dashes, as in: npm start -- --listen 127.0.0.1:0");
  process.exit(1);
}
