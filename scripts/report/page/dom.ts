/** The part of the DOM that the page uses. TypeScript's own `dom` library would be global to the whole project. */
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

export interface Document {
  title: string;
  readonly body: Element;
  createElement(tag: string): Element;
  getElementById(id: string): Element;
}

/** A string becomes a text node, so nothing that a user wrote is ever read as markup. */
export type Child = Element | string;
