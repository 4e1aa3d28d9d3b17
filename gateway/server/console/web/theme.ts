import { h } from "./dom.js";

const STORED = "graftway.theme";

/** Applies the theme that was chosen last, and gives the control that chooses another. */
export function themePicker(): HTMLElement {
  const picker = h(
    "select",
    { "aria-label": "Theme" },
    h("option", { value: "system" }, "System theme"),
    h("option", { value: "light" }, "Light theme"),
    h("option", { value: "dark" }, "Dark theme"),
  );
  picker.value = localStorage.getItem(STORED) ?? "system";
  document.documentElement.dataset.theme = picker.value;

  picker.addEventListener("change", () => {
    localStorage.setItem(STORED, picker.value);
    document.documentElement.dataset.theme = picker.value;
  });
  return picker;
}
