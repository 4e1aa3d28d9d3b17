import { actions, button, type DomContent, form, h, icon, muted } from "./dom.js";
import { nameOf } from "./format.js";
import { currentRoute, go, hrefOf } from "./links.js";
import type { SessionJson } from "./replies.js";
import { askForToken, signOut, storedToken } from "./sign-in.js";

const STORED_THEME = "graftway.theme";
const THEMES = { system: "System theme", light: "Light theme", dark: "Dark theme" };

export function brand(): HTMLElement {
  const logo = h("img", { src: "console/icon.svg", alt: "", width: 20, height: 20 });
  return h("a", { class: "brand", href: hrefOf("browse", { path: "/" }) }, logo, "Graftway");
}

/** The field that takes a path or a key. "/" puts the cursor there. */
export function goToField(): HTMLElement {
  const label = "Go to a path or key";
  const input = h("input", { "aria-label": label, placeholder: label, spellcheck: "false", required: true });

  document.addEventListener("keydown", (event) => {
    const isTyping = event.target instanceof Element && event.target.closest("input, textarea, dialog");
    if (event.key !== "/" || event.ctrlKey || event.metaKey || isTyping) return;
    event.preventDefault();
    input.value = "/";
    input.focus();
  });

  function submit(): void {
    const text = input.value;
    const key = /^\/?\[(.+:.*)\]$/s.exec(text)?.[1] ?? /^[^/]+:.*/s.exec(text)?.[0];
    go("browse", key === undefined ? { path: text.startsWith("/") ? text : `/${text}` } : { key });
    input.value = "";
  }
  return form(submit, { class: "go-to", role: "search" }, icon("search"), input, h("kbd", {}, "/"));
}

export function workspacePicker({ workspaces }: SessionJson): DomContent {
  const current = currentRoute().fields.workspace ?? "default";
  const names = [...new Set([current, ...workspaces])].sort();
  if (names.length === 1) return undefined;

  const options = names.map((name) => h("option", { selected: name === current }, name));
  const picker = h("select", { "aria-label": "Workspace" }, ...options);
  picker.addEventListener("change", () => {
    const { view, fields } = currentRoute();
    go(view, { ...fields, workspace: picker.value === "default" ? undefined : picker.value });
  });
  return picker;
}

/** Applies the theme that was chosen last, and gives the control that chooses another. */
export function themePicker(): HTMLElement {
  const options = Object.entries(THEMES).map(([value, label]) => h("option", { value }, label));
  const picker = h("select", { "aria-label": "Theme" }, ...options);
  picker.value = localStorage.getItem(STORED_THEME) ?? "system";
  document.documentElement.dataset.theme = picker.value;

  picker.addEventListener("change", () => {
    localStorage.setItem(STORED_THEME, picker.value);
    document.documentElement.dataset.theme = picker.value;
  });
  return picker;
}

export function account({ caller, accessControl }: SessionJson): DomContent {
  if (!accessControl) return undefined;

  const action = storedToken() ? button("Sign out", signOut) : button("Sign in", () => askForToken());
  return actions(muted(nameOf(caller)), action);
}
