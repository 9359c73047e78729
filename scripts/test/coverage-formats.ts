import type { Coverage, Survivor } from "../../analysis/coverage/coverage";
import { groupBy } from "../../model/collections";
import { describePlace } from "../../model/files/source";
import { count, printable } from "../../model/text";
import { placeAsJson } from "../output/labels";

export interface GatedCoverage extends Coverage {
  /** The percentage that `--min-coverage` asks for. */
  readonly least?: number;
}

export function describeScore({ percent, caught, catchable }: Coverage): string {
  return `Coverage: ${percent}%. The cases notice ${caught.toLocaleString("en-US")} of ${count(catchable, "change")}.`;
}

export function describeShortfall({
  percent,
  caught,
  catchable,
  least = 0,
}: GatedCoverage): string | undefined {
  return caught * 100 < least * catchable
    ? `Coverage of ${percent}% is below the minimum of ${least}%.`
    : undefined;
}

export const SURVIVOR_LISTS = [
  { heading: "Changes that no case notices", holds: ({ unnoticeable }: Survivor) => !unnoticeable },
  {
    heading: "Changes that no request could notice, which do not count",
    holds: ({ unnoticeable }: Survivor) => Boolean(unnoticeable),
  },
] as const;

export function describeSurvivors({ survivors }: Coverage): string[] {
  return SURVIVOR_LISTS.flatMap(({ heading, holds }) => {
    const lines = [...groupBy(survivors.filter(holds), ({ policy }) => policy)].flatMap(([policy, own]) => [
      `  ${policy} (${describePlace(own[0].place)})`,
      ...own.flatMap(({ kind, change, unnoticeable }) => [
        `    ${change}${kind === "drop" ? ": it decides nothing" : ""}`,
        ...(unnoticeable ? [`      ${unnoticeable}`] : []),
      ]),
    ]);
    return lines.length > 0 ? [[`${heading}:`, ...lines].map(printable).join("\n")] : [];
  });
}

export function describeCoverage(coverage: GatedCoverage): string {
  const verdict = [describeScore(coverage), describeShortfall(coverage) ?? []].flat().join("\n");
  return [...describeSurvivors(coverage), verdict].join("\n\n");
}

export function coverageAsJson({ percent, caught, catchable, survivors }: Coverage): object {
  return {
    coverage: { percent, caught, catchable },
    survivors: survivors.map(({ policy, change, kind, unnoticeable, place }) => ({
      policy,
      change,
      kind,
      unnoticeable,
      ...placeAsJson(place),
    })),
  };
}
