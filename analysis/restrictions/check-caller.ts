/**
 * Checks an authorizer or an identity source against every policy of its store. Synth and `avp check` share these
 * checks.
 */

import {
  type AcceptedGap,
  type CallerRecord,
  hasOnlyRoutes,
  type SourceRecord,
  sharedType,
  tokenTypesOf,
} from "../../model/authorizer/caller-record";
import { distinct, groupBy } from "../../model/collections";
import { wholeFile } from "../../model/files/source";
import { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { checkPolicies } from "../../model/policies/check-policies";
import { namedEntities } from "../../model/policies/find-reads";
import { warnOfPlaceholders } from "../../model/policies/placeholders";
import type { Policies, Policy } from "../../model/policies/policy-set";
import { mayHoldUnknown, withUnknownsAs } from "../../model/policies/unknowns";
import type { Schema } from "../../model/schema/schema";
import { DEFAULT_QUOTAS } from "../../model/service-rules";
import { printableJson } from "../../model/text";
import { formatUid } from "../../model/uid";
import { findDroppedGroups } from "./dropped-groups";
import { findDodgedForbids, findUnreachedRoutes } from "./gateway-routes";
import {
  type DataSources,
  everyQuestionAsRoutes,
  findGaps,
  type Gap,
  joinGaps,
  type RouteReads,
  readsOnRoutes,
  sourcesWithAllData,
} from "./route-gaps";
import { findUnmatchableRequestIds, idsComparedWithPrincipal, TokenIds } from "./unmatchable-ids";

const MOST_ROUTES_NAMED = 5;

/**
 * `model` has all that the store holds, including the caller's `otherPolicies`. `callers` has every authorizer and
 * identity source of the store.
 */
export function checkCaller(
  caller: CallerRecord,
  callers: readonly CallerRecord[],
  model: Model,
  findings: Findings,
): void {
  const checker = new CallerChecker(caller, callers, model, findings);
  checker.checkGaps();
  warnOfUnenforced(caller, findings);
  if (hasOnlyRoutes(caller)) return;
  checker.checkIds();
  checker.checkSources();
  checker.checkNamedEntities();
  checker.warnOfUnusedAcceptedGaps();
}

function warnOfUnenforced({ path, routes, settings }: CallerRecord, findings: Findings): void {
  const keys = Object.keys(routes).filter((key) => (routes[key]?.enforce ?? settings.enforce) === false);
  if (keys.length === 0 && settings.enforce !== false) return;
  const more = keys.length > MOST_ROUTES_NAMED ? ` and ${keys.length - MOST_ROUTES_NAMED} more` : "";
  const where =
    settings.enforce === false
      ? `every route${keys.length < Object.keys(routes).length ? " that does not set enforce itself" : ""}`
      : keys.slice(0, MOST_ROUTES_NAMED).join(", ") + more;
  findings.warning(
    wholeFile(path),
    `enforce is false, so on ${where} any valid token gets through, whatever the policies say`,
    "watch WouldDeny and the log, and then remove it",
  );
}

/** Checks `otherPolicies`. This app does not deploy them, so their errors are only warnings here. */
export function checkOtherPolicies(set: Policies, schema: Schema, findings: Findings): void {
  const own = new Findings("warning");
  checkPolicies(set, schema, { validation: "OFF", quotas: DEFAULT_QUOTAS }, own);
  warnOfPlaceholders(set, own);
  findings.addAsWarnings(own);
}

class CallerChecker {
  private readonly statements: readonly Policy[];
  private readonly sources: DataSources;
  private readonly reads: readonly RouteReads[];
  private readonly ids: TokenIds;
  /** The entries of `acceptGaps` that no gap has matched yet. A stale entry would hide its gap if that came back. */
  private readonly unused: Set<AcceptedGap>;

  constructor(
    private readonly caller: CallerRecord,
    private readonly callers: readonly CallerRecord[],
    private readonly model: Model,
    private readonly findings: Findings,
  ) {
    const { schema } = model;
    this.statements = [...model.policies, ...model.templates];
    this.sources = {
      ...caller,
      schema,
      sources: hasOnlyRoutes(caller) ? sourcesWithAllData(schema) : caller.sources,
      routes: caller.kind === "authorizer" ? caller.routes : everyQuestionAsRoutes(schema),
    };
    this.reads = readsOnRoutes(this.statements, this.sources);
    this.ids = new TokenIds(
      callers.flatMap(({ sources }) => sources),
      caller.poolIds,
    );
    this.unused = new Set(caller.acceptGaps);
  }

  checkGaps(): void {
    const { caller, reads, statements } = this;
    const unreached = findUnreachedRoutes(caller);
    for (const key of unreached) {
      this.findings.warning(
        wholeFile(caller.path),
        `no protected route of the API is ${key}, so the authorizer never asks that entry's question`,
        "declare that route and pass it to protect(), or remove the entry. A catch-all route asks its own question instead",
      );
    }
    const reached = Object.fromEntries(
      Object.entries(caller.routes).filter(([key]) => !unreached.includes(key)),
    );
    const gaps = joinGaps([
      ...findGaps(reads, this.sources),
      ...(caller.kind === "authorizer" ? findUnmatchableRequestIds(reads, caller, this.ids) : []),
      ...findDodgedForbids(statements, reached, this.model.schema),
    ])
      .map((gap) => ({
        ...gap,
        routes: gap.routes.filter((route) => !this.accepts(gap.policy.name, gap.missing, route)),
      }))
      .filter(({ routes }) => routes.length > 0);
    for (const alike of groupBy(gaps, (gap) => (gap.isShared ? gap.cure : gap)).values())
      this.warnOfGaps(alike);
  }

  checkIds(): void {
    const { caller, ids } = this;
    const hasPrefixes = this.callers.some(({ sources }) =>
      sources.some(({ prefix }) => prefix !== undefined),
    );
    // If no source has a prefix, an id can be wrong only by having one, which takes a `|`.
    const mayHaveWrongId = (policy: Policy): boolean => hasPrefixes || /[^|]\|[^|]/.test(policy.text);
    const { policies, templates, links, schema } = this.model;
    const compared = idsComparedWithPrincipal(
      { policies: policies.filter(mayHaveWrongId), templates: templates.filter(mayHaveWrongId), links },
      schema,
    );
    for (const source of caller.sources) {
      for (const { name, place, uid } of compared) {
        // Two sources of one authorizer may share an issuer, and still serve different callers.
        const canMatch = (other: SourceRecord): boolean =>
          (other.issuer !== source.issuer || caller.sources.includes(other)) && ids.gives(other, uid);
        if (!tokenTypesOf(source.principal).includes(uid.type) || ids.sourcesOf(uid.type).some(canMatch))
          continue;
        const missing = withUnknownsAs("${…}", formatUid(uid));
        if (this.accepts(name, missing)) continue;
        const [where, cure] = this.describeIdForm(source, uid);
        this.findings.warning(
          place,
          `${name}: ${missing} never matches ${where}`,
          `${cure}. ${acceptHint([{ policy: name, missing }])}`,
        );
      }
    }
  }

  checkSources(): void {
    const { caller, callers, findings, statements } = this;
    if (caller.kind !== "authorizer") return;
    const position = callers.findIndex(({ path }) => path === caller.path);
    const earlier = callers.slice(0, position).filter(({ kind }) => kind === "authorizer");
    for (const source of caller.sources) {
      for (const { path, sources } of earlier) {
        const [type] = sources.flatMap(
          (other) => (other.issuer !== source.issuer && sharedType(source, other)) || [],
        );
        const message = `${source.name}: ${path} takes another issuer's tokens, and gives the same ${type} ids, so one issuer's user can pass for the other's`;
        if (type)
          findings.warning(wholeFile(caller.path), message, "give each issuer an entityIdPrefix of its own");
      }
      for (const { item, why, cure } of findDroppedGroups(statements, source, this.sources, this.ids)) {
        const message = `${item.name}: ${source.principalProp}.groups.only could drop a group that matters, since ${why}`;
        findings.error(item.place, withUnknownsAs("${…}", message), cure);
      }
    }
  }

  checkNamedEntities(): void {
    const { caller, findings, statements } = this;
    const unknowns = caller.loadsEntities ? Object.keys(this.model.unknowns ?? {}) : [];
    const holdsUnknown = (text: string): boolean => unknowns.some((digits) => text.includes(digits));
    for (const policy of statements.filter(({ text }) => holdsUnknown(text))) {
      if (!namedEntities([policy]).some(({ id }) => holdsUnknown(id))) continue;
      const message = `${policy.name}: the authorizer cannot load an entity whose id holds a Terraform value`;
      findings.error(policy.place, message, "give the entity a fixed id");
    }
  }

  /** Call this last, once the other checks have marked the entries that they used. */
  warnOfUnusedAcceptedGaps(): void {
    for (const gap of this.unused)
      this.findings.warning(
        wholeFile(this.caller.path),
        `acceptGaps: ${printableJson(gap)} is no gap`,
        "remove it",
      );
  }

  private describeIdForm(
    { name, prefix, pool }: SourceRecord,
    { type, id }: { type: string; id: string },
  ): [where: string, cure: string] {
    if (this.caller.kind === "identity source") {
      const isKnown = !mayHoldUnknown(prefix ?? "");
      const called = withUnknownsAs(
        "${…}",
        formatUid({ type, id: `${isKnown ? prefix : "<prefix>"}|${id}` }),
      );
      return [
        "in IsAuthorizedWithToken",
        `that call names it ${called}${isKnown ? "" : ", where the prefix is the user pool's id or entityIdPrefix"}`,
      ];
    }
    const where = "on any route, since the authorizer gives users and groups";
    if (prefix === undefined)
      return [
        `${where} no prefix`,
        `set ${name}.entityIdPrefix to ${pool ? "the pool's id" : "that prefix"}`,
      ];
    const how = mayHoldUnknown(prefix)
      ? '"${name}|<id>", and give that name the prefix in the store\'s values'
      : '"<prefix>|<id>", with that prefix';
    return [`${where} its entityIdPrefix`, `write the id as ${how}`];
  }

  private warnOfGaps(gaps: readonly [Gap, ...Gap[]]): void {
    const [{ policy, missing, problem, cure }] = gaps;
    const routes = [...new Set(gaps.flatMap((gap) => gap.routes))];
    const isTokenCall = this.caller.kind === "identity source";
    const namesRoutes = !isTokenCall && routes.length <= MOST_ROUTES_NAMED;
    const onRoutes = namesRoutes
      ? routes.join(", ")
      : `${routes.slice(0, 3).join(", ")} and ${routes.length - 3} more routes`;
    const where = isTokenCall ? "in IsAuthorizedWithToken" : `on ${onRoutes}`;
    const names = distinct(gaps, (gap) => gap.policy.name).map((gap) => this.nameWithLinks(gap.policy));
    const outcome =
      names.length > 1
        ? "these may not restrict"
        : policy.json.effect === "forbid"
          ? "this forbid may not apply"
          : "this permit may apply too widely";
    this.findings.warning(
      policy.place,
      `${names.join(", ")}: ${where}, ${problem ?? `the ${this.caller.kind} has no source for ${missing}`}, so ${outcome}`,
      `${cure}. ${acceptHint(gaps.map((gap) => ({ policy: gap.policy.name, missing: gap.missing, routes: namesRoutes ? gap.routes : undefined })))}`,
    );
  }

  private nameWithLinks({ name, slots }: Policy): string {
    if (slots.length === 0) return name;
    const links = this.model.links.filter(({ template }) => template === name).slice(0, 3);
    return `${name} (and its links${links.length > 0 ? `, such as ${links.map((link) => link.name).join(", ")}` : ""})`;
  }

  private accepts(policy: string, missing: string, route?: string): boolean {
    const matching = this.caller.acceptGaps.filter(
      (entry) =>
        entry.policy === policy &&
        entry.missing === missing &&
        (!route || (entry.routes?.includes(route) ?? true)),
    );
    for (const entry of matching) this.unused.delete(entry);
    return matching.length > 0;
  }
}

const acceptHint = (gaps: readonly AcceptedGap[]): string =>
  `If this is meant, add to acceptGaps: ${gaps.map((gap) => printableJson(gap)).join(", ")}`;
