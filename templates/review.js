// Keeps the page up to date, posts its forms in place, and gives it keys.
// Without this script every link and button still works.

/** The shortest pause between two looks at the working copy, in milliseconds. */
const PAUSE = 1500;
/** After the list has moved, a click this soon was meant for what stood there before. */
const SETTLING = 400;

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const notice = /** @type {HTMLElement} */ (document.getElementById("notice"));
const stopped = /** @type {HTMLElement} */ (document.getElementById("stopped"));

/** The content as the server last gave it. */
let served = main.innerHTML;
/** How many forms have been posted. An answer to a look from before one is out of date. */
let posts = 0;
let movedAt = -SETTLING;

const isBusy = () => document.body.ariaBusy === "true";

/** @returns {HTMLElement[]} the conflicts or saves */
const items = () => [...main.querySelectorAll(".item")].filter((item) => item instanceof HTMLElement);

/** @returns {number} the index of the item that has the focus, or -1 */
const current = () => items().findIndex((item) => item.contains(document.activeElement));

/** @param {Element} box @returns {box is HTMLTextAreaElement} whether somebody has typed in it */
const isDraft = (box) => box instanceof HTMLTextAreaElement && box.value !== box.defaultValue;

/**
 * Puts in new content. Open menus, drafts, the focus and the place on the screen stay.
 * @param {HTMLElement} fresh
 * @param {string} spent the id of the form whose draft has been saved
 */
function replaceContent(fresh, spent) {
  main.dataset.revision = fresh.dataset.revision;
  if (fresh.innerHTML === served) return;
  served = fresh.innerHTML;
  const index = current();
  const focused = items()[index];
  const anchor = focused ?? items().find((item) => item.getBoundingClientRect().bottom > 0);
  const top = anchor?.getBoundingClientRect().top;
  const open = [...main.querySelectorAll("details[open]")];
  const known = new Set(items().map((item) => item.id));
  const drafts = [...main.querySelectorAll("textarea")].filter(isDraft);
  main.replaceChildren(...fresh.childNodes);
  movedAt = performance.now();

  for (const { id } of open) document.getElementById(id)?.setAttribute("open", "");
  for (const draft of drafts.filter((draft) => draft.form?.id !== spent)) {
    const box = document.getElementById(draft.id);
    if (box instanceof HTMLTextAreaElement) box.value = draft.value;
    else rescue(draft);
  }
  // The next item takes the place of one that was settled.
  const heir = (anchor && document.getElementById(anchor.id)) ?? items()[index] ?? (focused && items().at(-1));
  if (heir && top !== undefined && scrollY > 0) scrollBy(0, heir.getBoundingClientRect().top - top);
  if (focused) heir?.focus({ preventScroll: true });
  // The next key is meant for the conflict that has been taken back.
  if (spent === "take-back") items().find((item) => !known.has(item.id))?.focus();
}

/**
 * Keeps what was typed for a conflict that has gone, until the person closes it.
 * @param {HTMLTextAreaElement} draft
 */
function rescue(draft) {
  const card = Object.assign(document.createElement("details"), { className: "card attention own rescued", open: true });
  const summary = document.createElement("summary");
  summary.textContent = "You had typed this for a conflict that is no longer on this page";
  draft.removeAttribute("id");
  card.append(summary, draft);
  main.before(card);
}

/**
 * Fetches this page and shows it.
 * @param {RequestInit} request
 * @param {HTMLFormElement} [form] the form that is posted
 */
async function load(request, form) {
  const asOf = posts;
  const response = await fetch(location.href, request).catch(() => null);
  // Another run on the same port has another secret.
  stopped.hidden = response !== null && response.status !== 404;
  if (!response?.headers.get("content-type")?.startsWith("text/html")) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = page.querySelector("main");
  // Text that is being typed, perhaps through an input method, is not pulled away.
  if (!form && (asOf !== posts || document.activeElement instanceof HTMLTextAreaElement)) return;
  const said = page.getElementById("notice")?.childNodes ?? [];
  if (form || !response.ok) notice.replaceChildren(...said);
  if (!fresh || response.status >= 500) return;
  replaceContent(fresh, form && response.ok ? form.id : "");
  document.getElementById("count")?.replaceWith(page.getElementById("count") ?? "");
}

/** Looks for changes, for at most a tenth of the time, and only while somebody can see them. */
async function follow() {
  const began = performance.now();
  if (!document.hidden && !isBusy()) {
    await load({ headers: { "if-none-match": main.dataset.revision ?? "" } }).catch(console.error);
  }
  setTimeout(follow, Math.min(Math.max(PAUSE, 10 * (performance.now() - began)), 20_000));
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!(form instanceof HTMLFormElement)) return;
  event.preventDefault();
  if (isBusy()) return;
  const fields = [...new FormData(form, event.submitter)].map(([name, value]) => [name, String(value)]);
  posts += 1;
  document.body.ariaBusy = "true";
  try {
    await load({ method: "POST", body: new URLSearchParams(fields) }, form);
  } finally {
    document.body.ariaBusy = "false";
  }
});

document.addEventListener("click", (event) => {
  const target = event.target;
  if (!(target instanceof Element)) return;
  const isMisaimed = event.detail > 1 || (event.detail === 1 && performance.now() - movedAt < SETTLING);
  if (isMisaimed && target.closest("button")) event.preventDefault();
  if (target.closest(".close")) notice.replaceChildren();
  for (const menu of main.querySelectorAll(".menu[open]")) {
    if (!menu.contains(target)) menu.removeAttribute("open");
  }
  if (target.closest(".own > summary")) setTimeout(() => target.closest("details")?.querySelector("textarea")?.focus());
});

/** @param {ParentNode | null | undefined} within @param {string} selector @returns {boolean} whether it is there */
function press(within, selector) {
  const control = within?.querySelector(selector);
  if (control instanceof HTMLElement) control.click();
  return Boolean(control);
}

// Keys are known by their place, so that they work under any keyboard layout.
document.addEventListener("keydown", (event) => {
  const item = items()[current()];
  const isCommand = event.ctrlKey || event.metaKey;
  if (event.isComposing || event.altKey) return;
  if (event.target instanceof HTMLTextAreaElement) {
    if (event.key === "Enter" && isCommand) press(item, '[value="write"]');
    if (event.key === "Escape") item?.focus();
    return;
  }
  const step = { KeyJ: 1, KeyK: -1 }[event.code];
  const control = `[data-key="${event.code.replace("Numpad", "Digit")}"]`;
  // Tab leaves the box, but what is typed next is no command.
  if (isCommand || [...(document.activeElement?.closest(".own")?.querySelectorAll("textarea") ?? [])].some(isDraft)) return;
  if (step) {
    const next = items()[Math.max(current() + step, 0)];
    next?.focus({ preventScroll: true });
    next?.scrollIntoView({ block: "nearest" });
  } else if (!event.repeat && (press(item, control) || press(document, `:is(.bar, #notice) ${control}`))) {
    event.preventDefault();
  }
});

// A binary file that is no picture is told by its size alone.
main.addEventListener("error", (event) => event.target instanceof HTMLImageElement && event.target.remove(), true);

setTimeout(follow, PAUSE);
