import type { Api, UrlParams } from "../api.js";
import { button, type DomContent, fill, form, h, muted, section } from "../dom.js";
import { formatCount, plural, visibleLines } from "../format.js";
import { hrefOf } from "../links.js";
import { emptyState, messageOf, notice } from "../notices.js";
import type { JsonObject, QueryLine } from "../replies.js";
import type { ConsoleView } from "../view.js";
import { MAX_COLUMNS, resultTable } from "./result-table.js";

const MAX_ROWS = 1000;
const EXAMPLE = "SELECT [jcr:path], [jcr:mimeType] FROM [nt:file] LIMIT 20";
const INTRODUCTION = "FROM [/a/path] reads that node's children, and FROM [a:type] searches every source.";

interface QueryOutput {
  names: readonly string[];
  readonly rows: JsonObject[];
  readonly warnings: string[];
  plan?: string;
  isCut?: boolean;
}

export class QueryView implements ConsoleView {
  readonly title = "Query";
  readonly element: HTMLElement;

  readonly #editor = h("textarea", {
    "aria-label": "Statement",
    rows: 5,
    spellcheck: "false",
    placeholder: EXAMPLE,
  });
  readonly #partial = h("input", { type: "checkbox" });
  readonly #stop = button("Stop", () => this.#onStop(), { hidden: true });
  readonly #output = h("div", { class: "output" });
  #running = new AbortController();
  /** The link of what the output shows. */
  #shown: string | undefined;

  constructor(private readonly api: Api) {
    const controls = h(
      "div",
      { class: "actions" },
      h("button", { class: "primary" }, "Run"),
      button("Explain", () => this.#submit(true)),
      this.#stop,
      h("label", { class: "check" }, this.#partial, "Go on past sources that cannot be read"),
      muted(h("kbd", {}, "Ctrl"), " ", h("kbd", {}, "Enter"), " runs"),
    );
    const editor = form(() => this.#submit(false), { class: "editor" }, this.#editor, controls);
    this.element = h("div", { class: "pane" }, editor, this.#output);

    this.#editor.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) editor.requestSubmit();
    });
    const example = button("Try an example", () => (location.hash = hrefOf("query", { q: EXAMPLE })));
    fill(this.#output, emptyState("search", "Query the tree in JCR-SQL2", INTRODUCTION, example));
  }

  show({ q, explain, partial }: UrlParams): void {
    this.#editor.focus();
    const link = hrefOf("query", { q, explain, partial });
    if (q === undefined || link === this.#shown) return;

    this.#shown = link;
    this.#editor.value = q;
    this.#partial.checked = partial !== undefined;
    void this.#run(q, explain !== undefined);
  }

  #submit(isPlanOnly: boolean): void {
    const fields = {
      q: this.#editor.value || EXAMPLE,
      explain: isPlanOnly ? "true" : undefined,
      partial: this.#partial.checked ? "true" : undefined,
    };
    this.#shown = undefined;
    location.hash = hrefOf("query", fields);
    this.show(fields);
  }

  async #run(statement: string, isPlanOnly: boolean): Promise<void> {
    this.#running.abort();
    const { signal } = (this.#running = new AbortController());
    const request = { statement, allowPartial: this.#partial.checked, columnNames: true };
    this.#stop.hidden = false;
    fill(this.#output, h("p", { role: "status" }, muted("Running…")));

    const content: DomContent[] = [];
    try {
      if (!isPlanOnly) {
        const start = performance.now();
        content.push(rowsSection(await this.#collect(request, signal), performance.now() - start));
      }
      const { plan = "", warnings } = await this.#collect({ ...request, explain: true }, signal);
      const notices = isPlanOnly ? warnings.map((text) => notice(text, "warn")) : [];
      content.push(section("Plan", undefined, ...notices, h("pre", { tabindex: 0 }, visibleLines(plan))));
    } catch (error) {
      content.push(notice(messageOf(error), "bad"));
    }
    if (signal.aborted) return;

    this.#stop.hidden = true;
    fill(this.#output, ...content);
  }

  async #collect(request: object, signal: AbortSignal): Promise<QueryOutput> {
    const result: QueryOutput = { names: [], rows: [], warnings: [] };
    for await (const line of this.api.lines<QueryLine>("/query", request, signal)) {
      const { columnNames, warnings = [], unreadable = [], plan, row } = line;
      if (row && result.rows.length === MAX_ROWS) return { ...result, isCut: true };

      if (row) result.rows.push(row);
      result.names = columnNames ?? result.names;
      result.plan ??= plan;
      result.warnings.push(
        ...warnings,
        ...unreadable.map(({ path, message }) => `${path} is left out: ${message}`),
      );
    }
    return result;
  }

  #onStop(): void {
    this.#running.abort();
    this.#stop.hidden = true;
    this.#editor.focus();
    fill(this.#output, notice("The query was stopped.", "warn"));
  }
}

function rowsSection({ names, rows, warnings, isCut }: QueryOutput, milliseconds: number): HTMLElement {
  const notes = [...warnings];
  if (isCut)
    notes.push(`These are the first ${formatCount(MAX_ROWS)} rows. "graftway query" gives them all.`);
  if (names.length > MAX_COLUMNS)
    notes.push(`These are the first ${MAX_COLUMNS} of ${names.length} columns.`);

  return section(
    "Result",
    muted(`${plural(rows.length, "row")} in ${formatCount(Math.round(milliseconds))} ms`),
    ...notes.map((text) => notice(text, "warn")),
    rows.length > 0
      ? resultTable(names, rows)
      : emptyState("search", "No rows", "Nothing matches this query."),
  );
}
