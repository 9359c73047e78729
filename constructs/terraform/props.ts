import type { Report } from "../../model/data";
import { quote, suggest } from "../../model/text";

/** The compiler keeps such a list the same as its interface. */
export type PropNames<Props> = Readonly<Record<keyof Props, true>>;

/** Plain JavaScript has no compiler to notice `policy` for `policies`, which would deploy an empty store. */
export function checkProps(props: object, known: Readonly<Record<string, true>>, report: Report): void {
  for (const name of Object.keys(props)) {
    if (!Object.hasOwn(known, name))
      report([], `there is no prop ${quote(name)}`, suggest(name, Object.keys(known)));
  }
}
