/** Reads a handler that the user bundled, and refuses the props that the bundle's release would silently ignore. */
import { readFileSync } from "node:fs";
import { extname } from "node:path";
import { CONFIG_FILE, CONFIG_FORMAT, FORMAT_MARK, type Routes } from "../../model/authorizer/handler-config";
import { reportUnreadable } from "../../model/files/read-text";
import { wholeFile } from "../../model/files/source";
import type { PropChecks } from "../terraform/synth-checks";
import { AUTHORIZER_PROPS, type AuthorizerProps } from "./authorizer-props";
import type { CallerSource } from "./caller-sources";
import type { Files } from "./function-code";

interface HandlerSetup {
  readonly props: AuthorizerProps;
  readonly sources: readonly CallerSource[];
  readonly routes: Routes;
  readonly hasAudiencesInZip: boolean;
}

export function readOwnHandler(path: string, setup: HandlerSetup, checks: PropChecks): Files | undefined {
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
  const format = formatOf(code.toString("latin1"));
  const ignored = [...new Set(featuresNewerThan(format, setup))];
  const report = (severity: "error" | "warning", message: string): undefined =>
    checks.findings[severity](wholeFile(path), `this was bundled with ${message}`, "bundle it again");
  if (format > CONFIG_FORMAT)
    report("error", "a later release, and needs a config that this one does not write");
  else if (ignored.length > 0)
    report("error", `an earlier release, which would ignore ${ignored.join(", ")}`);
  else if (format < CONFIG_FORMAT)
    report("warning", "an earlier release, and lacks the checks that came since");
  return { [`index${extension}`]: code };
}

/**
 * Returns the format of the config that a bundle reads. The first two formats have no mark, so they are known by their
 * text. A handler that `createHandler` did not make reads no config, and counts as current.
 */
function formatOf(code: string): number {
  const marked = new RegExp(FORMAT_MARK.replace(/\d+$/, "(\\d+)")).exec(code)?.[1];
  if (marked) return Number(marked);
  if (!code.includes(CONFIG_FILE)) return CONFIG_FORMAT;
  return code.includes("keyGraceSeconds") ? 2 : 1;
}

/** Names what the authorizer sets, to something other than its default, and came after this format. */
function featuresNewerThan(
  format: number,
  { props, sources, routes, hasAudiencesInZip }: HandlerSetup,
): string[] {
  const since = (first: number, features: Readonly<Record<string, unknown>>): string[] =>
    first > format ? Object.keys(features).filter((name) => features[name]) : [];
  return [
    ...Object.entries<{ default?: unknown; sinceFormat?: number }>(AUTHORIZER_PROPS).flatMap(
      ([name, rule]) => {
        const value = props[name as keyof AuthorizerProps] ?? rule.default;
        return since(rule.sinceFormat ?? 1, { [name]: value !== rule.default });
      },
    ),
    ...since(2, { "a list of tokens": sources.length > 1, "this many audiences": hasAudiencesInZip }),
    ...sources.flatMap(({ tokens: { requireClaims, entityIdPrefix }, principal: { groups } }) =>
      since(2, {
        ...{ requireClaims, entityIdPrefix },
        ...{
          "groups.separator": groups?.separator,
          "groups.format": groups?.format,
          "groups.only": groups?.only,
        },
      }),
    ),
    ...Object.values(routes).flatMap(({ resource: { id, attributes }, context, enforce }) => [
      ...since(2, {
        "resource.attributes": attributes,
        default: [id, ...Object.values(context)].some(
          (each) => typeof each === "object" && "default" in each,
        ),
      }),
      ...since(3, { enforce: enforce === false }),
    ]),
  ];
}
