/** Reads a handler that the user bundled, and refuses the props that its release would pass over in silence. */
import { readFileSync } from "node:fs";
import { extname } from "node:path";
import { CONFIG_FILE, CONFIG_FORMAT, FORMAT_MARK, type Routes } from "../../model/authorizer/handler-config";
import { reportUnreadable } from "../../model/files/read-text";
import { wholeFile } from "../../model/files/source";
import type { PropChecks } from "../terraform/synth-checks";
import type { AuthorizerProps } from "./authorizer-props";
import type { CallerSource } from "./caller-sources";
import type { Files } from "./function-code";
import { type AuthorizerSettings, changedSettings } from "./plain-props";

interface InUse {
  readonly props: AuthorizerProps;
  readonly settings: AuthorizerSettings;
  readonly sources: readonly CallerSource[];
  readonly routes: Routes;
  readonly hasAudiencesInZip: boolean;
}

/** The format of the config that first had each of these. The others have been there from the start. */
const FIRST_FORMATS: Readonly<Record<string, number>> = {
  ...{
    strictEntities: 2,
    passToBackend: 2,
    notBeforeLeewaySeconds: 2,
    keyGraceSeconds: 2,
    requireClaims: 2,
    entityIdPrefix: 2,
  },
  ...{ "groups.separator": 2, "groups.format": 2, "groups.only": 2, "resource.attributes": 2, default: 2 },
  ...{ "a list of tokens": 2, "this many audiences": 2 },
  ...{ enforce: 3, logInputs: 3, localDecisions: 3, maxPolicyAgeSeconds: 3 },
};

export function readOwnHandler(path: string, inUse: InUse, checks: PropChecks): Files | undefined {
  const extension = extname(path);
  if (![".js", ".cjs", ".mjs"].includes(extension)) {
    const hint = "bundle it, with its dependencies, into one .js, .cjs or .mjs file";
    return checks.about("handlerFile")([], `Lambda cannot run ${path}`, hint);
  }
  let code: Buffer;
  try {
    code = readFileSync(path);
  } catch (error) {
    return reportUnreadable(path, error, checks.findings);
  }
  const format = formatOf(code.toString("latin1")) ?? CONFIG_FORMAT;
  const ignored = [...new Set(propsIn(inUse))].filter((name) => (FIRST_FORMATS[name] ?? 1) > format);
  const [place, hint] = [wholeFile(path), "bundle it again"];
  if (format > CONFIG_FORMAT)
    checks.findings.error(
      place,
      "this was bundled with a later release, and needs a config that this one does not write",
      hint,
    );
  else if (ignored.length > 0)
    checks.findings.error(
      place,
      `this was bundled with an earlier release, which would ignore ${ignored.join(", ")}`,
      hint,
    );
  else if (format < CONFIG_FORMAT)
    checks.findings.warning(
      place,
      "this was bundled with an earlier release, and lacks the checks that came since",
      hint,
    );
  return { [`index${extension}`]: code };
}

/** The first two formats have no mark. Gives nothing for a handler that was not made by `createHandler`. */
function formatOf(code: string): number | undefined {
  const marked = new RegExp(FORMAT_MARK.replace(/\d+$/, "(\\d+)")).exec(code)?.[1];
  if (marked) return Number(marked);
  return code.includes(CONFIG_FILE) ? (code.includes("keyGraceSeconds") ? 2 : 1) : undefined;
}

/** The names of what is set, and is not at its default. */
function propsIn({ props, settings, sources, routes, hasAudiencesInZip }: InUse): string[] {
  const given = (values: Readonly<Record<string, unknown>>): string[] =>
    Object.keys(values).filter((name) => values[name] !== undefined && values[name] !== false);
  return [
    ...changedSettings(settings),
    ...given({
      passToBackend: props.passToBackend,
      "a list of tokens": sources.length > 1,
      "this many audiences": hasAudiencesInZip,
    }),
    ...sources.flatMap(({ tokens: { requireClaims, entityIdPrefix }, principal: { groups } }) =>
      given({
        requireClaims,
        entityIdPrefix,
        "groups.separator": groups?.separator,
        "groups.format": groups?.format,
        "groups.only": groups?.only,
      }),
    ),
    ...Object.values(routes).flatMap(({ resource: { id, attributes }, context, enforce }) =>
      given({
        enforce: enforce === false,
        "resource.attributes": attributes,
        default: [id, ...Object.values(context)].some(
          (source) => typeof source === "object" && "default" in source,
        ),
      }),
    ),
  ];
}
