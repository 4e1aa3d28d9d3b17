import { GraftwayError } from "../../model/error.js";
import type { Query } from "../../model/query/model.js";
import type { Buildable } from "../../model/query/operand.js";
import { printQuery } from "../../model/query/print.js";
import type { Gap, ResultColumn } from "../../model/query/result.js";
import type { Properties } from "../../model/value.js";
import { type PropertiesInput, toProperties } from "../../model/value-input.js";
import { decodeQueryReply, type QueryReply } from "../../proto/convert/direct/row-reader.js";
import { propertiesToWire } from "../../proto/convert/value.js";
import * as wire from "../../proto/gen/graftway/v1/query_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";

const QUERY = { ...wire.QueryServiceService.query, responseDeserialize: decodeQueryReply };

/** Text, a builder, or the query model. */
export type Statement<Row = Properties> = string | Query | (Buildable & { readonly row?: Row });

export interface QueryOptions extends CallOptions {
  /** The value of each `$name`. */
  readonly variables?: PropertiesInput;
  /** Go on past what cannot be read, and name it in the result's `unreadable`. */
  readonly allowPartial?: boolean;
  /** Tell the sources nothing. It gives the same rows slowly: for checking a connector. */
  readonly unoptimised?: boolean;
}

/** The rows of a query. It starts when it is read, can be read once, and is cancelled by leaving the loop. */
export interface QueryResult<Row = Properties> extends AsyncIterable<Row> {
  /** Known from the first row, or from the end if there is none. So are the warnings. */
  readonly columns: readonly ResultColumn[];
  readonly warnings: readonly string[];
  /** Known at the end. */
  readonly unreadable: readonly Gap[];
  toArray(): Promise<Row[]>;
}

/** A builder's row type is taken on trust, as its selectors' shapes are. */
export function runQuery<Row>(
  connection: Connection,
  statement: Statement<Row>,
  options: QueryOptions,
): QueryResult<Row>;
export function runQuery(
  connection: Connection,
  statement: Statement<unknown>,
  options: QueryOptions,
): QueryResult<unknown> {
  return new StreamedResult(replies(connection, statement, options, false));
}

export async function explainQuery(
  connection: Connection,
  statement: Statement<unknown>,
  options: QueryOptions,
): Promise<string> {
  let plan = "";
  for await (const reply of replies(connection, statement, options, true)) plan += reply.plan;
  return plan;
}

/** Text into the query model. The parser is loaded on the first call. */
export async function parseQuery(text: string): Promise<Query> {
  return (await import("../../model/query/parser/parse.js")).parseQuery(text);
}

class StreamedResult implements QueryResult {
  readonly columns: ResultColumn[] = [];
  readonly warnings: string[] = [];
  readonly unreadable: Gap[] = [];

  #replies: AsyncIterable<QueryReply> | undefined;

  constructor(stream: AsyncIterable<QueryReply>) {
    this.#replies = stream;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Properties> {
    for await (const rows of this.#batches()) yield* rows;
  }

  async toArray(): Promise<Properties[]> {
    const all: Properties[] = [];
    for await (const rows of this.#batches()) all.push(...rows);
    return all;
  }

  async *#batches(): AsyncGenerator<Properties[]> {
    const stream = this.#replies;
    if (!stream)
      throw new GraftwayError("invalid", "A query's result can be read once. Run the query again.");
    this.#replies = undefined;

    for await (const { columns, warnings, unreadable, rows } of stream) {
      this.columns.push(...columns.map(({ name, wildcard }) => ({ name, isWildcard: wildcard })));
      this.warnings.push(...warnings);
      this.unreadable.push(...unreadable);
      yield rows;
    }
  }
}

function replies(
  connection: Connection,
  statement: Statement<unknown>,
  options: QueryOptions,
  explain: boolean,
): AsyncIterable<QueryReply> {
  const { variables = {}, allowPartial = false, unoptimised = false } = options;
  const request = {
    statement: textOf(statement),
    variables: propertiesToWire(toProperties(variables)),
    allowPartial,
    explain,
    unoptimised,
    workspace: connection.workspace,
  };
  return connection.stream(QUERY, request, options);
}

function textOf(statement: Statement<unknown>): string {
  if (typeof statement === "string") return statement;
  return printQuery("build" in statement ? statement.build() : statement);
}
