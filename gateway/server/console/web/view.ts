import type { UrlParams } from "./api.js";

/** One of the console's tabs. It keeps its state while another is shown. */
export interface ConsoleView {
  readonly title: string;
  readonly element: HTMLElement;
  /** Called each time that the URL leads to it, once its element is visible. */
  show(fields: UrlParams): void;
}
