import type { Api, UrlParams } from "../api.js";
import { actions, button, type DomContent, fill, form, h, muted, row, section, table } from "../dom.js";
import { formatCount, nameOf, plural, visible, visibleLines } from "../format.js";
import { type ConsoleView, go, hrefOf, nodeLink } from "../links.js";
import { emptyState, messageOf, notice } from "../notices.js";
import { fieldOf, type Json, type JsonObject, type QueryLine } from "../replies.js";

const MAX_ROWS = 1000;
const MAX_COLUMNS = 100;
const MAX_CELL_LENGTH = 500;
const EXAMPLE = "SELECT [jcr:path], [jcr:mimeType] FROM [nt:file] LIMIT 20";
const INTRODUCTION = "FROM [/a/path] reads that node's children, and FROM [a:type] searches every source.";

interface QueryOutput {
  names: readonly string[];
  readonly rows: JsonObject[];
  readonly warnings: string[];
  plan?: string;
  isCut?: boolean;
}

export function queryView(api: Api): ConsoleView {
  const input = h("textarea", {
    "aria-label": "Statement",
    rows: 5,
    spellcheck: "false",
    placeholder: EXAMPLE,
  });
  const allowPartial = h("input", { type: "checkbox" });
  const stopButton = button("Stop", stop, { hidden: true });
  const controls = actions(
    h("button", { class: "primary" }, "Run"),
    button("Explain", () => submit(true)),
    stopButton,
    h("label", { class: "check" }, allowPartial, "Go on past sources that cannot be read"),
    muted(h("kbd", {}, "Ctrl"), " ", h("kbd", {}, "Enter"), " runs"),
  );
  const editor = form(() => submit(false), { class: "editor" }, input, controls);
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) editor.requestSubmit();
  });

  const example = button("Try an example", () => go("query", { q: EXAMPLE }));
  const welcome = emptyState("search", "Query the tree in JCR-SQL2", INTRODUCTION, example);
  const output = h("div", { class: "output" }, welcome);
  let running = new AbortController();
  /** The link of what the output shows. */
  let shown: string | undefined;

  function show({ q, explain, partial }: UrlParams): void {
    input.focus();
    const link = hrefOf("query", { q, explain, partial });
    if (q === undefined || link === shown) return;

    shown = link;
    input.value = q;
    allowPartial.checked = partial !== undefined;
    void run(q, explain !== undefined);
  }

  function submit(isPlanOnly: boolean): void {
    const fields = {
      q: input.value || EXAMPLE,
      explain: isPlanOnly ? "true" : undefined,
      partial: allowPartial.checked ? "true" : undefined,
    };
    shown = undefined;
    go("query", fields);
    show(fields);
  }

  async function run(statement: string, isPlanOnly: boolean): Promise<void> {
    running.abort();
    const { signal } = (running = new AbortController());
    const request = { statement, allowPartial: allowPartial.checked, columnNames: true };
    stopButton.hidden = false;
    fill(output, h("p", { role: "status" }, muted("Running…")));

    const content: DomContent[] = [];
    try {
      if (!isPlanOnly) {
        const start = performance.now();
        content.push(rowsSection(await collect(api, request, signal), performance.now() - start));
      }
      const { plan = "", warnings } = await collect(api, { ...request, explain: true }, signal);
      const notices = isPlanOnly ? warnings.map((text) => notice(text, "warn")) : [];
      content.push(section("Plan", undefined, ...notices, h("pre", { tabindex: 0 }, visibleLines(plan))));
    } catch (error) {
      content.push(notice(messageOf(error), "bad"));
    }
    if (signal.aborted) return;

    stopButton.hidden = true;
    fill(output, ...content);
  }

  function stop(): void {
    running.abort();
    stopButton.hidden = true;
    input.focus();
    fill(output, notice("The query was stopped.", "warn"));
  }

  return { title: "Query", element: h("div", { class: "pane" }, editor, output), show };
}

async function collect(api: Api, request: object, signal: AbortSignal): Promise<QueryOutput> {
  const result: QueryOutput = { names: [], rows: [], warnings: [] };
  for await (const line of api.lines<QueryLine>("/query", request, signal)) {
    const { columnNames, warnings = [], unreadable = [], plan, row } = line;
    if (row && result.rows.length === MAX_ROWS) return { ...result, isCut: true };

    if (row) result.rows.push(row);
    result.names = columnNames ?? result.names;
    result.plan ??= plan;
    result.warnings.push(...warnings);
    for (const { path, message } of unreadable) result.warnings.push(`${path} is left out: ${message}`);
  }
  return result;
}

function rowsSection({ names, rows, warnings, isCut }: QueryOutput, milliseconds: number): HTMLElement {
  const notes = [...warnings];
  if (isCut)
    notes.push(`These are the first ${formatCount(MAX_ROWS)} rows. "graftway query" gives them all.`);
  if (names.length > MAX_COLUMNS)
    notes.push(`These are the first ${MAX_COLUMNS} of ${names.length} columns.`);

  const columns = names.slice(0, MAX_COLUMNS);
  const drawn = rows.map((values) => row(...columns.map((name) => cellOf(name, fieldOf(values, name)))));
  return section(
    "Result",
    muted(`${plural(rows.length, "row")} in ${formatCount(Math.round(milliseconds))} ms`),
    ...notes.map((text) => notice(text, "warn")),
    rows.length > 0
      ? h("div", { class: "results", tabindex: 0 }, table("Rows", columns.map(nameOf), drawn))
      : emptyState("search", "No rows", "Nothing matches this query."),
  );
}

function cellOf(column: string, value: Json | undefined): DomContent {
  if (value === undefined) return undefined;
  if (value === null) return muted("null");
  if (column.endsWith("jcr:path") && typeof value === "string") return nodeLink(value);

  const text = typeof value === "string" ? value : JSON.stringify(value);
  return h("bdi", {}, visible(text.slice(0, MAX_CELL_LENGTH)), text.length > MAX_CELL_LENGTH && "…");
}
