/** Builds elements, and declares the part of the DOM that the page uses: TypeScript's `dom` library would be global to the whole project. */

import type { Status } from "../report-data";

export interface Element {
  textContent: string;
  value: string;
  hidden: boolean;
  tabIndex: number;
  scrollTop: number;
  append(...children: Child[]): void;
  replaceChildren(...children: Child[]): void;
  setAttribute(name: string, value: string): void;
  removeAttribute(name: string): void;
  addEventListener(type: string, listener: (event: PageEvent) => void): void;
  scrollTo(x: number, y: number): void;
  focus(): void;
  click(): void;
}

export interface PageEvent {
  readonly key: string;
  readonly ctrlKey: boolean;
  readonly altKey: boolean;
  readonly metaKey: boolean;
  preventDefault(): void;
}

interface Document {
  title: string;
  readonly body: Element;
  createElement(tag: string): Element;
  getElementById(id: string): Element;
}

/** A string becomes a text node, so nothing that a user wrote is ever read as markup. */
export type Child = Element | string;

export const { document } = globalThis as unknown as { document: Document };

export const byId = (id: string): Element => document.getElementById(id);

export function make(
  tag: string,
  attributes: Readonly<Record<string, string>> = {},
  ...children: Child[]
): Element {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const SIGNS = { allowed: "✓", denied: "–", blocked: "✕", gained: "▲", lost: "▼", error: "!" };

/** Shows a result as a sign and a word, so that no meaning rests on colour alone. */
export function mark(kind: Status | "gained" | "lost" | "error"): Element {
  return make("span", { class: `mark ${kind}` }, `${SIGNS[kind]} ${kind}`);
}
