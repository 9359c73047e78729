/**
 * Builds elements. The part of the DOM that the page uses is declared here, because TypeScript's own `dom`
 * library would be global to the whole project.
 */

import type { Status } from "../report-data";

interface EventSource {
  addEventListener(type: string, listener: (event: PageEvent) => void, isCapturing?: boolean): void;
}

export interface Element extends EventSource {
  textContent: string;
  value: string;
  hidden: boolean;
  tabIndex: number;
  scrollTop: number;
  readonly offsetHeight: number;
  readonly style: Record<string, string>;
  append(...children: Child[]): void;
  replaceChildren(...children: Child[]): void;
  setAttribute(name: string, value: string): void;
  removeAttribute(name: string): void;
  contains(other: Element): boolean;
  matches(selector: string): boolean;
  dispatchEvent(event: Event): void;
  scrollIntoView(where: { block: "nearest"; inline: "nearest" }): void;
  scrollTo(x: number, y: number): void;
  focus(): void;
  click(): void;
}

export interface PageEvent {
  readonly key: string;
  readonly ctrlKey: boolean;
  readonly altKey: boolean;
  readonly metaKey: boolean;
  readonly target: Element;
  /** A mouse event's place in a run of clicks, which is 2 for the second click of a double click. */
  readonly detail: number;
  /** Whether a media query now holds. */
  readonly matches: boolean;
  preventDefault(): void;
  stopPropagation(): void;
}

interface Document {
  title: string;
  readonly body: Element;
  createElement(tag: string): Element;
  getElementById(id: string): Element;
}

/** A string becomes a text node, so nothing that a user wrote is ever read as markup. */
export type Child = Element | string;

export const window = globalThis as unknown as EventSource & {
  document: Document;
  matchMedia(query: string): EventSource;
};
export const { document } = window;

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
