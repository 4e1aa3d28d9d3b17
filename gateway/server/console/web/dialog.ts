import { actions, button, type DomContent, fill, form, h } from "./dom.js";
import { messageOf, notice } from "./notices.js";

interface DialogOptions {
  readonly title: string;
  readonly action: string;
  readonly content: readonly DomContent[];
  /** If it throws, the dialog stays open and says why. */
  readonly submit: () => Promise<void>;
}

export function ask({ title, action, content, submit }: DialogOptions): void {
  const dialog = h("dialog", { "aria-label": title });
  const fault = h("div");
  const confirm = h("button", { class: "primary" }, action);

  let isBusy = false;
  async function answer(): Promise<void> {
    if (isBusy) return;
    isBusy = true;
    try {
      await submit();
      dialog.close();
    } catch (error) {
      fill(fault, notice(messageOf(error), "bad"));
    }
    isBusy = false;
  }

  const cancel = button("Cancel", () => dialog.close());
  dialog.append(form(answer, {}, h("h2", {}, title), ...content, fault, actions(cancel, confirm)));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

export function labelled(label: string, control: HTMLElement): HTMLElement {
  control.ariaLabel = label;
  return h("label", { class: "field" }, h("span", {}, label), control);
}
