export type Child = Node | string | false | undefined;

type Attributes = Record<string, string | number | boolean | undefined | ((event: never) => unknown)>;

/** Makes an element. A string child becomes a text node: nothing in the page is ever parsed as markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value as EventListener);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, ...children);
  return element;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}

export function button(attributes: Attributes, ...children: Child[]): HTMLButtonElement {
  return h("button", { type: "button", ...attributes }, ...children);
}

/** A button that asks for files. */
export function filePicker(
  { multiple, ...attributes }: Attributes,
  chosen: (files: File[]) => unknown,
  ...label: Child[]
): HTMLElement {
  const input = h("input", { type: "file", hidden: true, multiple });
  input.onchange = (): void => {
    const files = [...(input.files ?? [])];
    input.value = "";
    if (files.length > 0) chosen(files);
  };
  return h("span", { class: "picker" }, button({ ...attributes, onclick: () => input.click() }, ...label), input);
}

export function form(attributes: Attributes, submit: () => unknown, ...children: Child[]): HTMLFormElement {
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    submit();
  };
  return h("form", { ...attributes, onsubmit }, ...children);
}

/** Buttons of which one is pressed. */
export function choice<Key extends string>(
  label: string,
  options: [Key, string][],
  first: Key,
  chosen: (key: Key) => void,
): HTMLElement {
  const buttons = options.map(([key, text]) => {
    const onclick = (): void => {
      for (const [index, other] of buttons.entries()) other.ariaPressed = String(options[index][0] === key);
      chosen(key);
    };
    return button({ "aria-pressed": String(key === first), onclick }, text);
  });
  return h("div", { class: "choice", role: "group", "aria-label": label }, ...buttons);
}

/** A list of terms and values. Those without a value are left out. */
export function facts(pairs: [string, Child][]): HTMLElement {
  const rows = pairs.filter(([, value]) => value).flatMap(([term, value]) => [h("dt", {}, term), h("dd", {}, value)]);
  return h("dl", { class: "facts" }, ...rows);
}

export function problem(text?: string): HTMLElement {
  return h("p", { class: "problem", role: "alert" }, text);
}

export function waiting(...text: Child[]): HTMLElement {
  return h("div", { class: "empty", role: "status" }, h("span", { class: "spinner" }), ...text);
}
