import type { Construct } from "constructs";
import { checkCaller, checkOtherPolicies } from "../../analysis/restrictions/check-caller";
import { type HandlerNeeds, handlerNeeds } from "../../analysis/restrictions/handler-needs";
import {
  type AcceptedGap,
  type CallerRecord,
  type FunctionPlace,
  type GatewayRoute,
  readAcceptedGaps,
} from "../../model/authorizer/caller-record";
import { checkRoutes, LOAD_HINT } from "../../model/authorizer/check-routes";
import {
  CONFIG_FILE,
  type Config,
  isEverUnenforced,
  type Routes,
  type Settings,
  TABLE_KEY,
} from "../../model/authorizer/handler-config";
import { readRoutes } from "../../model/authorizer/read-routes";
import { isMap, type Report, readFields } from "../../model/data";
import { readDocument, reporter } from "../../model/files/document";
import type { Findings } from "../../model/findings";
import type { Model } from "../../model/model";
import { deployedJson } from "../../model/policies/deployed-form";
import { loadPolicies } from "../../model/policies/load-policies";
import { shortHash } from "../../model/policies/policy-names";
import { type Policies, toPolicies } from "../../model/policies/policy-set";
import type { Schema } from "../../model/schema/schema";
import { SourceRecorder } from "../identity/token-source";
import type { IPolicyStore } from "../interfaces";
import { pathFromApp, StoreContents, schemaOf } from "../store/store-contents";
import { readMovedFrom } from "../terraform/moves";
import { readProps } from "../terraform/prop-rules";
import { PropChecks } from "../terraform/synth-checks";
import { holdsValue } from "../terraform/terraform-text";
import type { RecordedValues } from "../terraform/value-identity";
import {
  AUTHORIZER_PROPS,
  type AuthorizerProps,
  type AuthorizerSettings,
  handlerSettings,
} from "./authorizer-props";
import {
  type CallerSource,
  fixedAudiences,
  readCallerSources,
  refuseValuesInZip,
  settingsOf,
} from "./caller-sources";
import { cedarFiles, type Files, fitsEnvironment, prebuiltHandler } from "./function-code";
import { readOwnHandler } from "./own-handler";

interface HandlerView {
  readonly model: Model;
  readonly handlerNeeds: HandlerNeeds;
}

/** Checks an authorizer's props, and makes the files and the environment of its function. */
export class AuthorizerSetup {
  readonly store: IPolicyStore;
  readonly checks: PropChecks;
  readonly settings: AuthorizerSettings;
  readonly routes: Routes = {};
  readonly environment: Settings;
  /** One reader for each API that the authorizer is attached to. They are called at synth. */
  readonly gateways: (() => { routes: GatewayRoute[]; isWhole: boolean })[] = [];
  /** Says when an apply updates the function. It is set once the function is declared, and called at synth. */
  place?: (values: RecordedValues) => FunctionPlace;
  private readonly schema?: Schema;
  private readonly acceptGaps: readonly AcceptedGap[];
  private readonly sources: readonly CallerSource[];
  private readonly passToBackend: Config["passToBackend"];
  private readonly loadsEntities: boolean;
  private readonly hasAudiencesInZip: boolean;
  private readonly ownHandler?: Files;
  private readonly otherPolicies: Policies = toPolicies([]);
  private lastView?: { readonly of: readonly Policies[]; readonly view: HandlerView };

  constructor(
    private readonly scope: Construct,
    private readonly props: AuthorizerProps,
  ) {
    const { store, entityTable, handlerFile } = props;
    const checks = new PropChecks(scope, "The authorizer");
    this.checks = checks;
    this.store = store;
    readMovedFrom(scope, props.movedFrom, checks.about("movedFrom"));
    this.settings = readProps(props, AUTHORIZER_PROPS, checks.about);
    this.loadsEntities = Boolean(entityTable ?? handlerFile);
    checkTable(entityTable, checks.about("entityTable"));
    this.acceptGaps = readAcceptedGaps(props.acceptGaps, checks.about("acceptGaps"));
    refuseValuesInZip(props.routes, checks.about("routes"));

    const schema = schemaOf(store, checks.about("store"));
    this.sources = readCallerSources(props, schema, checks);
    const common = {
      POLICY_STORE_ID: store.policyStoreId,
      CONFIG_VERSION: shortHash(""),
      ...(entityTable && { ENTITY_TABLE: entityTable.name }),
    };
    this.hasAudiencesInZip = !fitsEnvironment({ ...common, ...settingsOf(this.sources, true) });
    this.environment = {
      ...common,
      ...settingsOf(this.sources, !this.hasAudiencesInZip),
      CONFIG_VERSION: this.version,
    };
    if (schema) {
      this.schema = schema;
      this.routes = this.readRoutes(schema);
      this.otherPolicies = loadPolicies({ policies: props.otherPolicies }, schema, checks.findings);
      StoreContents.of(store).callers.push(() => this.record());
      StoreContents.of(store).authorizers.push(() => {
        const [caller, model] = [this.record(), this.view()?.model];
        return caller && model && { caller, model };
      });
    }
    const { sources, routes, hasAudiencesInZip } = this;
    const isUnenforced = isEverUnenforced({ ...this.settings, routes });
    this.passToBackend = readBackendValues(
      props.passToBackend ?? {},
      isUnenforced,
      checks.about("passToBackend"),
    );
    if (handlerFile !== undefined)
      this.ownHandler = readOwnHandler(handlerFile, { props, sources, routes, hasAudiencesInZip }, checks);
    for (const { principal, principalProp } of sources) {
      if (!principal.lookup || this.loadsEntities) continue;
      checks.about(principalProp)(["lookup"], "there is nowhere to load the principal from", LOAD_HINT);
    }
    checks.atSynth((findings) => this.checkAgainstPolicies(findings));
  }

  private checkAgainstPolicies(findings: Findings): void {
    const { appWideCallers: callers, declarations } = StoreContents.of(this.store);
    const [own, model] = [callers.find(({ path }) => path === this.scope.node.path), this.view()?.model];
    if (!own || !model) return;
    checkOtherPolicies(declarations.filled(this.otherPolicies), model.schema, findings);
    // A route with an error is missing from the table, so comparing with the gateway would only repeat that error.
    checkCaller(findings.errorCount > 0 ? { ...own, isGatewayWhole: false } : own, callers, model, findings);
  }

  /** Returns the files of the zip. Call this only at synth, when the store has all its policies. */
  files(): Files {
    const { schema, sources, routes, loadsEntities, passToBackend } = this;
    const [view, { cacheSeconds, ...settings }] = [this.view(), handlerSettings(this.settings)];
    if (!schema || !view) return {};
    const config: Config = {
      schema: JSON.parse(deployedJson(schema.json)),
      principal: sources[0]?.principal,
      version: this.version,
      sources: this.zippedSources,
      routes,
      passToBackend,
      ...view.handlerNeeds,
      hasOtherPrefixes: this.hasOtherPrefixes(),
      loadsEntities,
      ...settings,
      isCached: cacheSeconds > 0,
    };
    return {
      ...(this.ownHandler ?? prebuiltHandler(settings.localDecisions)),
      ...(settings.localDecisions && cedarFiles()),
      [CONFIG_FILE]: JSON.stringify(config),
    };
  }

  private get zippedSources(): Config["sources"] {
    return this.sources.map((source) => ({
      principal: source.principal,
      audiences: this.hasAudiencesInZip ? fixedAudiences(source) : [],
    }));
  }

  /**
   * The handler refuses to decide while the zip and the environment have different versions. The version covers only
   * what the two describe together, so most deploys refuse no request.
   */
  private get version(): string {
    return shortHash(JSON.stringify([this.zippedSources, this.loadsEntities]));
  }

  private record(): CallerRecord | undefined {
    const { props, routes, loadsEntities, acceptGaps } = this;
    if (this.sources.length === 0) return undefined;
    const recorder = new SourceRecorder(this.scope);
    const gateways = this.gateways.map((read) => read());
    return {
      kind: "authorizer",
      path: this.scope.node.path,
      sources: this.sources.map(({ tokens, ...source }) => ({
        ...source,
        ...recorder.source(tokens),
        prefix: recorder.values.data(tokens.entityIdPrefix),
      })),
      ...{ routes, loadsEntities, acceptGaps },
      routesFile: pathFromApp(props.routes),
      otherPolicies: pathFromApp(props.otherPolicies),
      settings: {
        ...handlerSettings(this.settings),
        entityTable: recorder.values.data(props.entityTable?.name),
        handlerFile: props.handlerFile !== undefined,
      },
      place: this.place?.(recorder.values),
      gateway: gateways.flatMap((each) => each.routes),
      isGatewayWhole: gateways.length > 0 && gateways.every(({ isWhole }) => isWhole),
      expressions: recorder.values.expressions,
      poolIds: recorder.poolIds,
    };
  }

  private hasOtherPrefixes(): boolean {
    const callers = StoreContents.of(this.store).appWideCallers;
    const own = callers
      .find(({ path }) => path === this.scope.node.path)
      ?.sources.map(({ prefix }) => prefix);
    return callers.some(({ sources }) => sources.some(({ prefix }) => !own?.includes(prefix)));
  }

  /**
   * Returns the policies of every stack, and what the handler must know of them. The result is kept until a policy is
   * added.
   */
  private view(): HandlerView | undefined {
    const { schema, sources, routes, loadsEntities, lastView } = this;
    if (!schema || sources.length === 0) return undefined;
    const contents = StoreContents.of(this.store);
    const sets = contents.appWide.map(({ all }) => all);
    if (lastView && sets.every((set, index) => set === lastView.of[index])) return lastView.view;
    const model = contents.appWideModel(schema, this.otherPolicies);
    const view = {
      model,
      handlerNeeds: handlerNeeds(model, {
        kind: "authorizer",
        schema,
        routes,
        loadsEntities,
        sources: sources.map((source) => ({ ...source, issuer: "", settings: {} })),
      }),
    };
    this.lastView = { of: sets, view };
    return view;
  }

  private readRoutes(schema: Schema): Routes {
    const { routes } = this.props;
    const { findings } = this.checks;
    const file = typeof routes === "string" ? readDocument(routes, findings) : undefined;
    if (typeof routes === "string" && !file) return {};
    const reading = { schema, report: file ? reporter(file, findings) : this.checks.about("routes") };
    const setup = {
      principals: this.sources.map(({ principal }) => principal),
      loadsEntities: this.loadsEntities,
      isCached: this.settings.cacheSeconds > 0,
    };
    return checkRoutes(readRoutes(file ? file.value : routes, reading), setup, reading);
  }
}

/** The names that the handler itself gives the backend, and those that API Gateway keeps for its own use. */
const RESERVED_NAMES = [
  "principal",
  "principalId",
  "action",
  "resource",
  "resourceId",
  "claims",
  "integrationLatency",
];

function readBackendValues(input: unknown, isUnenforced: boolean, report: Report): Config["passToBackend"] {
  if (!isMap(input))
    return report([], "expected a map", 'write it as in { email: { claim: "email" } }') ?? {};
  const reserved = [...RESERVED_NAMES, ...(isUnenforced ? ["enforced", "decision"] : [])];
  for (const [name, source] of Object.entries(input)) {
    if (reserved.includes(name) || !/^\w+$/.test(name))
      report([name], "this name is taken, or has more than letters, digits and _", "choose another");
    const fields = readFields(source, ["claim", "context"], [name], report);
    const [value, another] = Object.values(fields ?? {});
    if (fields && (another !== undefined || typeof value !== "string" || holdsValue(value)))
      report([name], "expected the name of one claim or one context field");
  }
  return input as Config["passToBackend"];
}

/** The keys are visible only on a table that this app declares, so any other table passes. */
function checkTable(table: object | undefined, report: Report): void {
  const { hashKeyInput = TABLE_KEY, rangeKeyInput } = (table ?? {}) as Record<string, string | undefined>;
  if (rangeKeyInput === undefined && (hashKeyInput === TABLE_KEY || holdsValue(hashKeyInput))) return;
  report([], `its only key must be "${TABLE_KEY}"`, `set hashKey: "${TABLE_KEY}", and no rangeKey`);
}
