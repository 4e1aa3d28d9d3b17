import { Api } from "./api.js";
import { ask, labelled } from "./dialog.js";
import { h } from "./dom.js";
import type { ErrorJson } from "./replies.js";

/** The token is kept in session storage, so that it is in no URL or cookie and is gone when the tab closes. */
const STORED = "graftway.token";

let hasAsked = false;

export function storedToken(): string | undefined {
  return sessionStorage.getItem(STORED) ?? undefined;
}

export function signOut(): void {
  sessionStorage.removeItem(STORED);
  location.reload();
}

/** Asks only once, because the page goes on polling, and a dialog that was closed should stay closed. */
export function onUnauthenticated(failure: ErrorJson): void {
  if (!hasAsked) askForToken(failure);
  hasAsked = true;
}

export function askForToken(failure?: ErrorJson): void {
  const input = h("input", { type: "password", required: true, autocomplete: "off" });
  const why = failure && storedToken() !== undefined ? `${failure.message} ` : "";
  const explanation = `${why}Enter an access token or a JWT. It is kept until this tab is closed.`;

  async function submit(): Promise<void> {
    const token = input.value.trim();
    if (!/^[!-~]+$/.test(token)) throw new Error("A token has only ASCII characters, and no spaces.");

    await new Api(undefined, token, () => undefined).get("/session");
    sessionStorage.setItem(STORED, token);
    location.reload();
  }

  const content = [h("p", { class: "muted" }, explanation), labelled("Token", input)];
  ask({ title: "Sign in", action: "Sign in", content, submit });
}
