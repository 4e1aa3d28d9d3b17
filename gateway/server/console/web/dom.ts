export type DomContent = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** Outlines on a grid of 16 by 16. */
const ICONS = {
  chevron: "M6 4l4 4-4 4",
  folder: "M1.5 3.5h4.5l1.5 2h7v7.5h-13z",
  file: "M3.5 1.5h5.5l3.5 3.5v9.5h-9zM9 1.5v3.5h3.5",
  node: "M3 3h10v10h-10zM5.5 6.5h5M5.5 9.5h3",
  mount: "M2.5 4c0-2.7 11-2.7 11 0v8c0 2.7-11 2.7-11 0zM2.5 4c0 2.7 11 2.7 11 0M2.5 8c0 2.7 11 2.7 11 0",
  alert: "M8 2l6.5 11.5h-13zM8 6.5v3.5M8 11.7v.1",
  search: "M7 2.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9zM10.3 10.3l3.7 3.7",
};

export type IconName = keyof typeof ICONS;

/** An element. Strings among its content are always text, never markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...content: DomContent[]
): HTMLElementTagNameMap[Tag] {
  return build(document.createElement(tag), attributes, content);
}

export function svg(tag: string, attributes: Attributes, ...content: DomContent[]): SVGElement {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, content);
}

export function fill(element: Element, ...content: DomContent[]): void {
  element.replaceChildren(...content.filter(isPresent));
}

export function icon(name: IconName): SVGElement {
  const attributes = { class: `icon icon-${name}`, viewBox: "0 0 16 16", "aria-hidden": "true" };
  return svg("svg", attributes, svg("path", { d: ICONS[name] }));
}

export function button(label: string, onClick: () => unknown, attributes: Attributes = {}): HTMLElement {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", () => void onClick());
  return element;
}

export function form(
  onSubmit: () => unknown,
  attributes: Attributes,
  ...content: DomContent[]
): HTMLFormElement {
  const element = h("form", attributes, ...content);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    onSubmit();
  });
  return element;
}

/** Its label, in lower case, is also its class. */
export function table(label: string, headings: DomContent[], rows: Node[]): HTMLElement {
  const head = h("thead", {}, h("tr", {}, ...headings.map((heading) => h("th", { scope: "col" }, heading))));
  return h("table", { "aria-label": label, class: label.toLowerCase() }, head, h("tbody", {}, ...rows));
}

export function row(...cells: DomContent[]): HTMLTableRowElement {
  return h("tr", {}, ...cells.map((cell) => h("td", {}, cell)));
}

/** A list of labelled values. Those that are missing are left out. */
export function facts(values: Readonly<Record<string, DomContent>>): HTMLElement {
  const present = Object.entries(values).filter(([, value]) => isPresent(value));
  const items = present.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value)));
  return h("dl", { class: "facts" }, ...items);
}

export function section(title: string, note: DomContent, ...content: DomContent[]): HTMLElement {
  const heading = h("header", {}, h("h2", {}, title), note);
  return h("section", { "aria-label": title }, heading, ...content);
}

export function actions(...content: DomContent[]): HTMLElement {
  return h("div", { class: "actions" }, ...content);
}

export function muted(...content: DomContent[]): HTMLElement {
  return h("span", { class: "muted" }, ...content);
}

export function badge(text: string, tone: "good" | "warn" | "bad" | "accent" | "plain"): HTMLElement {
  return h("span", { class: `badge ${tone}` }, text);
}

function build<Made extends Element>(element: Made, attributes: Attributes, content: DomContent[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (isPresent(value)) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, ...content);
  return element;
}

function isPresent<T>(value: T | false | undefined): value is T {
  return value !== false && value !== undefined;
}
