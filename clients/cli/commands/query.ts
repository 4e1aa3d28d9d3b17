import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { type Command, Option } from "commander";
import { GraftwayError, messageOf } from "../../../model/error.js";
import type { QueryResult } from "../../typescript/query.js";
import { parseProperties } from "../assignments.js";
import { examples, repeated } from "../flags.js";
import { jsonLine } from "../json.js";
import { print, warn, write } from "../output.js";
import { printCsv, printTable } from "../query-output.js";
import type { Session } from "../session.js";

interface QueryFlags {
  readonly file?: string;
  readonly var?: string[];
  readonly as?: string[];
  readonly explain?: boolean;
  readonly csv?: boolean;
  readonly bom?: boolean;
  readonly table?: boolean;
  readonly allowPartial?: boolean;
}

export function addQuery(program: Command, session: Session): void {
  program
    .command("query")
    .description("run a JCR-SQL2 query: a table on a terminal, else a line of JSON for each row")
    .argument("[sql]", "the query")
    .option("-f, --file <file>", "read the query from a file; - is standard input")
    .option(
      "--var <name=value>",
      "bind $name to a text, or with name:=JSON to anything; may be repeated",
      repeated,
    )
    .option("--as <name=type>", "convert a variable, as in since=date; may be repeated", repeated)
    .option("--explain", "print the plan, and what each source is asked")
    .addOption(
      new Option("--csv", "print CSV that is safe to open in a spreadsheet").conflicts(["explain", "table"]),
    )
    .addOption(
      new Option("--bom", "CSV with a byte-order mark, by which Excel knows UTF-8").implies({ csv: true }),
    )
    .option("--table", "print a table even into a pipe")
    .option("--allow-partial", "go on past sources that cannot be read, and name them")
    .addHelpText(
      "after",
      examples(
        `query "SELECT * FROM [/shop/orders] WHERE total > 100 ORDER BY total DESC LIMIT 10"`,
        "query 'SELECT [jcr:path] FROM [nt:file] WHERE NAME() LIKE $name' --var name=%.pdf --csv",
      ),
    )
    .action((sql: string | undefined, flags: QueryFlags) => query(session, sql, flags));
}

async function query(session: Session, sql: string | undefined, flags: QueryFlags): Promise<void> {
  const statement = await statementOf(sql, flags.file);
  const options = { variables: parseProperties(flags.var ?? [], flags.as), allowPartial: flags.allowPartial };
  const client = await session.client();

  if (flags.explain) {
    const plan = await client.explain(statement, options);
    return session.result({ plan }, plan.split("\n"));
  }

  const result = client.query(statement, options);
  await printRows(result, flags, session.json);
  for (const warning of result.warnings) warn(warning);
  for (const { source, path, message } of result.unreadable)
    warn(`Rows of ${path} in "${source}" are missing: ${message}`);
}

async function printRows(result: QueryResult, flags: QueryFlags, wantsJson: boolean): Promise<void> {
  if (flags.bom) await write("\uFEFF");
  if (flags.csv) return printCsv(result);
  if (flags.table ?? (process.stdout.isTTY && !wantsJson)) return printTable(result);

  for await (const row of result) await print(jsonLine(row));
}

async function statementOf(sql: string | undefined, fileName: string | undefined): Promise<string> {
  if (sql !== undefined && fileName === undefined) return sql;
  if (sql !== undefined || fileName === undefined) {
    throw new GraftwayError("invalid", "Give either a query in quotes, or --file.");
  }

  const { decodeText } = await import("../../../model/text/decode.js");
  const bytes = await (fileName === "-" ? buffer(process.stdin) : readFile(fileName)).catch(
    (error: unknown) => {
      throw new GraftwayError("invalid", `Cannot read the query: ${messageOf(error)}`);
    },
  );

  const { text, assumed } = await decodeText(bytes, { fileName });
  if (assumed) warn(`${fileName} is not UTF-8, so it was read as ${assumed}.`);
  return text;
}
