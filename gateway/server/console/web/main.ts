import { Api, hasKind } from "./api.js";
import { browseView } from "./browse/browse-view.js";
import { button, fill, h } from "./dom.js";
import { visible } from "./format.js";
import { currentRoute, hrefOf } from "./links.js";
import { emptyState, errorState } from "./notices.js";
import { queryView } from "./query/query-view.js";
import type { SessionJson } from "./replies.js";
import { askForToken, onUnauthenticated, signOut, storedToken } from "./sign-in.js";
import { sourcesView } from "./sources/sources-view.js";
import { account, brand, goToField, themePicker, workspacePicker } from "./top-bar.js";

const api = new Api(currentRoute().fields.workspace, storedToken(), onUnauthenticated);
const theme = themePicker();
const header = h("header", { class: "top-bar" }, brand());
const main = h("main");

function start(session: SessionJson): void {
  const views = new Map([
    ["browse", browseView(api)],
    ["query", queryView(api)],
    ["sources", sourcesView(api, session)],
  ]);
  const tabs = [...views].map(([name, view]) => ({ view, link: h("a", { href: hrefOf(name) }, view.title) }));
  const lost = emptyState("alert", "No such page", "The console has Browse, Query and Sources.");

  const nav = h("nav", { "aria-label": "Views" }, ...tabs.map(({ link }) => link));
  fill(header, brand(), nav, goToField(), workspacePicker(session), theme, account(session));
  fill(main, ...tabs.map(({ view }) => view.element), lost);

  function follow(): void {
    const { view: name, fields } = currentRoute();
    const current = views.get(name);
    for (const { view, link } of tabs) {
      view.element.hidden = view !== current;
      link.ariaCurrent = view === current ? "page" : null;
      // A tab leads back to where it was left.
      if (view === current) link.href = hrefOf(name, fields);
    }
    lost.hidden = current !== undefined;

    document.title = `${visible(fields.path ?? current?.title ?? name)} · Graftway`;
    current?.show(fields);
  }
  addEventListener("hashchange", follow);
  follow();
}

function refuse(error: unknown): void {
  const isUnwelcome = hasKind(error, "unauthenticated", "forbidden");
  const action = isUnwelcome
    ? button("Enter a token", () => askForToken())
    : button("Try again", () => location.reload());
  const home = h("a", { href: hrefOf("browse", { workspace: undefined }) }, "Open the default workspace");
  const leave = isUnwelcome && api.token !== undefined && button("Sign out", signOut);
  fill(main, errorState(error, action, leave, api.workspace !== undefined && home));
}

// Everything on the page belongs to one workspace.
addEventListener("hashchange", (event) => {
  if (currentRoute().fields.workspace === api.workspace) return;
  event.stopImmediatePropagation();
  location.reload();
});

document.body.prepend(header, main);
await api.get<SessionJson>("/session").then(start, refuse);
