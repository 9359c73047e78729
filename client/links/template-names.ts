/** Finds the template that an application means, by its id or by the name that synth put in its description. */
import { nameInDescription } from "../../model/policies/policy-names";
import { quote, suggest } from "../../model/text";
import { Stopwatch } from "../calls/paced-calls";
import type { StoreApi } from "../calls/store-api";
import { causeOf, refusingProblems } from "../client-errors";

export interface NamedTemplate {
  readonly id: string;
  readonly names: readonly (string | undefined)[];
}

/** Matches the ids that the service gives, and the `name/…` that it accepts in their place. */
const ID_FORM = /^([A-Za-z0-9]{22}|name\/[\w/-]+)$/;

/** Throws an `InputError` at `owner` for a name that two templates have. */
export function findTemplate(
  text: string,
  templates: readonly NamedTemplate[],
  owner: readonly (string | number)[],
): string | undefined {
  if (templates.some(({ id }) => id === text)) return text;
  const [first, ...others] = templates
    .filter(({ names }) => names.includes(text.normalize()))
    .map(({ id }) => id);
  if (others.length === 0) return first;
  return refusingProblems((report) =>
    report(
      [...owner, "template"],
      `several templates are called ${quote(text)}`,
      `give one of their ids: ${[first, ...others].join(", ")}`,
    ),
  );
}

export function refuseTemplate(
  text: string,
  templates: readonly NamedTemplate[],
  owner: readonly (string | number)[],
): never {
  const hint = suggest(
    text,
    templates.flatMap(({ names }) => names.flatMap((name) => name ?? [])),
  );
  return refusingProblems<never>((report) =>
    report([...owner, "template"], `the store has no template with the id or the name ${quote(text)}`, hint),
  );
}

export class TemplateNames {
  private listing?: { readonly since: Stopwatch; readonly templates: Promise<NamedTemplate[] | undefined> };
  /** The ids that the store has been seen to have. An id never comes to mean another template. */
  private readonly ids = new Set<string>();

  constructor(
    private readonly api: StoreApi,
    private readonly maxAgeMs: number,
  ) {}

  /**
   * Resolves a name or an id. With `isCheckedLater` the service itself will refuse a wrong id, so an id that no list
   * shows yet is passed on.
   */
  async idOf(text: string, owner: string, { isCheckedLater = false } = {}): Promise<string> {
    if (this.ids.has(text)) return text;
    const earlier = this.listing && this.listing.since.elapsedMs < this.maxAgeMs ? this.listing : undefined;
    const known = await earlier?.templates.catch(() => []);
    const found = findTemplate(text, known ?? [], [owner]);
    if (found !== undefined) return found;
    const mayBeId = isCheckedLater && ID_FORM.test(text);
    const templates =
      earlier && !known
        ? undefined
        : await this.list(earlier).catch((error) => (mayBeId ? undefined : Promise.reject(error)));
    const id = findTemplate(text, templates ?? [], [owner]);
    if (id !== undefined) return id;
    if (ID_FORM.test(text) && (isCheckedLater || !templates)) return text;
    if (templates) return refuseTemplate(text, templates, [owner]);
    return refusingProblems<never>((report) =>
      report(
        [owner, "template"],
        `${quote(text)} is no id, and this role may not list templates to find a name`,
        "deploy grantManageLinks again, or give the id",
      ),
    );
  }

  confirm(id: string): void {
    this.ids.add(id);
  }

  /** Returns nothing if the role may not list templates, as a role from an earlier release may not. */
  private list(stale: TemplateNames["listing"]): Promise<NamedTemplate[] | undefined> {
    const read = async (): Promise<NamedTemplate[] | undefined> => {
      try {
        const items = await this.api.listTemplates();
        for (const { policyTemplateId = "" } of items) this.ids.add(policyTemplateId);
        return items.map(({ policyTemplateId: id = "", description, name }) => ({
          id,
          names: [nameInDescription(description), name],
        }));
      } catch (error) {
        if (causeOf(error, "AccessDeniedException")) return undefined;
        throw error;
      }
    };
    const isJoinable = this.listing && this.listing !== stale && this.listing.since.elapsedMs < this.maxAgeMs;
    this.listing = isJoinable && this.listing ? this.listing : { since: new Stopwatch(), templates: read() };
    return this.listing.templates;
  }
}
